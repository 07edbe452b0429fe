// A grid on the host, for tests. The threads of a block are fibers that each run up to the next barrier.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "cuda/device/grid.h"

namespace tg::gpu::emulator {

// A device may run blocks, and the threads between two barriers, in any order. A kernel whose results differ
// between these two has a race.
enum class Order { kAscending, kDescending };
inline thread_local Order order = Order::kAscending;

// The size of the emulated device.
inline constexpr double kBytes = 0x1p27;
size_t bytesInUse();

// The kernels of kernels/all.h that have not been launched.
std::vector<std::string> neverLaunched();

// Runs the threads of one block. Throws if some end while others wait at a barrier.
void runBlock(uint32_t threads, const std::function<void(uint32_t thread)>& body);

}  // namespace tg::gpu::emulator

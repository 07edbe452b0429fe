// All that the back end asks of a device. device/runtime.cu supplies it through the CUDA runtime, and
// tests/emulator.cpp on the host; everything else is the same code in both. Calls take effect in order. A
// fault throws std::runtime_error with a message that begins with "CUDA".
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>

namespace tg::gpu::device {

struct Description {
  std::string name;
  double bytes;
  bool emulated;
};
// Throws if there is no device to use.
Description describe();

// Throws std::bad_alloc.
void* allocate(size_t bytes);
void release(void* block) noexcept;
void clear(void* block, size_t bytes);

// Copies `rows` runs of `bytes`, which lie `pitch` apart on the device and end to end on the host. A download
// waits for the kernels before it.
void upload(void* to, const void* from, size_t bytes, size_t rows, size_t pitch);
void download(void* to, const void* from, size_t bytes, size_t rows, size_t pitch);

// The largest grid to launch. Its threads stride over any further work.
uint32_t mostBlocks();

// Calls runThread() on every thread of a grid. It is instantiated for the kernels of kernels/all.h.
template <class Kernel>
void start(const Kernel& kernel, size_t count, uint32_t blocks);

}  // namespace tg::gpu::device

// device.h on the host, as strict as a device: memory starts as NaN, and copies are checked against their
// buffers. Under the address sanitizer, host code that touches device memory is stopped.
#include "cuda/tests/emulator.h"

#include <cstdlib>
#include <cstring>
#include <map>
#include <mutex>
#include <stdexcept>

#include "cuda/kernels/all.h"

#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/asan_interface.h>
#else
#define ASAN_POISON_MEMORY_REGION(...)
#define ASAN_UNPOISON_MEMORY_REGION(...)
#endif

namespace tg::gpu {
namespace {

std::mutex busy;
std::map<const char*, size_t> buffers;
size_t taken = 0;

template <class Kernel>
bool launched = false;

// The device does one thing at a time, and its memory is open only then.
class Turn {
 public:
  Turn() : lock_(busy) {
    for ([[maybe_unused]] const auto& [data, bytes] : buffers) ASAN_UNPOISON_MEMORY_REGION(data, bytes);
  }
  ~Turn() {
    for ([[maybe_unused]] const auto& [data, bytes] : buffers) ASAN_POISON_MEMORY_REGION(data, bytes);
  }

 private:
  std::lock_guard<std::mutex> lock_;
};

void require(bool condition, const char* fault) {
  if (!condition) throw std::runtime_error(std::string("CUDA emulation: ") + fault);
}

bool onDevice(const void* pointer, size_t bytes) {
  const char* first = static_cast<const char*>(pointer);
  auto buffer = buffers.upper_bound(first);
  if (buffer == buffers.begin()) return false;
  --buffer;
  return first + bytes <= buffer->first + buffer->second;
}

void checkCopy(const void* device, const void* host, size_t bytes, size_t rows, size_t pitch) {
  require(rows == 1 || pitch >= bytes, "the rows of a copy overlap");
  require(onDevice(device, (rows - 1) * pitch + bytes), "a copy leaves its device buffer");
  require(!onDevice(host, 1), "the host's side of a copy is on the device");
}

uint32_t inOrder(uint32_t i, uint32_t count) {
  return emulator::order == emulator::Order::kAscending ? i : count - 1 - i;
}

}  // namespace

size_t emulator::bytesInUse() {
  const Turn turn;
  return taken;
}

std::vector<std::string> emulator::neverLaunched() {
  std::vector<std::string> names;
#define TG_NOTE(Kernel) \
  if (!launched<Kernel>) names.emplace_back(#Kernel);
  TG_KERNELS(TG_NOTE)
  return names;
}

namespace device {

Description describe() { return {"an emulation on the host", emulator::kBytes, true}; }

void* allocate(size_t bytes) {
  const Turn turn;
  void* block = double(taken + bytes) <= emulator::kBytes ? std::malloc(bytes) : nullptr;
  if (block == nullptr) throw std::bad_alloc();
  buffers[static_cast<char*>(block)] = bytes;
  taken += bytes;
  return std::memset(block, 0xFF, bytes);
}

void release(void* block) noexcept {
  const Turn turn;
  taken -= buffers.extract(static_cast<char*>(block)).mapped();
  std::free(block);
}

void clear(void* block, size_t bytes) {
  const Turn turn;
  require(onDevice(block, bytes), "a clear leaves its device buffer");
  std::memset(block, 0, bytes);
}

void upload(void* to, const void* from, size_t bytes, size_t rows, size_t pitch) {
  const Turn turn;
  checkCopy(to, from, bytes, rows, pitch);
  for (size_t i = 0; i < rows; i++)
    std::memcpy(static_cast<char*>(to) + i * pitch, static_cast<const char*>(from) + i * bytes, bytes);
}

void download(void* to, const void* from, size_t bytes, size_t rows, size_t pitch) {
  const Turn turn;
  checkCopy(from, to, bytes, rows, pitch);
  for (size_t i = 0; i < rows; i++)
    std::memcpy(static_cast<char*>(to) + i * bytes, static_cast<const char*>(from) + i * pitch, bytes);
}

// So few that the tests' small launches stride.
uint32_t mostBlocks() { return 3; }

template <class Kernel>
void start(const Kernel& kernel, size_t count, uint32_t blocks) {
  constexpr uint32_t kThreads = kBlockThreads<Kernel>;
  static_assert(kThreads <= 1024 && sizeof(Kernel) <= 4096 && std::is_trivially_copyable_v<Kernel>);
  const Turn turn;
  require(blocks > 0, "a grid is empty");
  launched<Kernel> = true;
  for (uint32_t i = 0; i < blocks; i++) {
    const uint32_t block = inOrder(i, blocks);
    if constexpr (Cooperative<Kernel>) {
      typename Kernel::Shared shared;
      static_assert(sizeof shared <= 48 << 10);
      std::memset(&shared, 0xFF, sizeof shared);
      emulator::runBlock(kThreads, [&](uint32_t thread) {
        runThread(kernel, count, {thread, block, blocks}, shared);
      });
    } else {
      for (uint32_t j = 0; j < kThreads; j++) runThread(kernel, count, {inOrder(j, kThreads), block, blocks});
    }
  }
}

TG_KERNELS(TG_INSTANTIATE_START)

}  // namespace device
}  // namespace tg::gpu

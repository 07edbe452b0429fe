// The threads of an emulated block. A fiber is started through ucontext and switched by the compiler's own
// setjmp, which makes no system call.
#include <ucontext.h>

#include <memory>
#include <stdexcept>

#include "cuda/tests/emulator.h"

#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/common_interface_defs.h>
#else
#define __sanitizer_start_switch_fiber(...)
#define __sanitizer_finish_switch_fiber(...)
#endif

namespace tg::gpu {
namespace {

constexpr size_t kStackBytes = 64 << 10;

struct Context {
  void* registers[5];
  ucontext_t* entry = nullptr;  // until it first runs
  const void* stack = nullptr;
  size_t stackBytes = 0;
  void* sanitizerStack = nullptr;
};

struct Fiber {
  Context context;
  ucontext_t entry;
  std::unique_ptr<char[]> stack{new char[kStackBytes]};
  bool waiting = false;  // at a barrier
};

struct Block {
  Context scheduler;
  std::vector<std::unique_ptr<Fiber>> fibers;
  const std::function<void(uint32_t)>* body = nullptr;
  uint32_t running = 0;
};
thread_local Block block;

[[gnu::noinline, gnu::no_sanitize_address]] void jump(Context& to) {
  if (ucontext_t* entry = to.entry) {
    to.entry = nullptr;
    setcontext(entry);
  }
  __builtin_longjmp(to.registers, 1);
}

// The sanitizer reports the stack that was left, which is how the scheduler's becomes known.
void arrive([[maybe_unused]] Context& at, [[maybe_unused]] Context& from) {
  __sanitizer_finish_switch_fiber(at.sanitizerStack, &from.stack, &from.stackBytes);
}

[[gnu::noinline, gnu::no_sanitize_address]] void change(Context& from, Context& to) {
  if (__builtin_setjmp(from.registers) == 0) {
    __sanitizer_start_switch_fiber(&from.sanitizerStack, to.stack, to.stackBytes);
    jump(to);
  }
  arrive(from, to);
}

// A fiber serves the same thread of every block.
void serve() {
  const uint32_t thread = block.running;
  Fiber& fiber = *block.fibers[thread];
  arrive(fiber.context, block.scheduler);
  for (;;) {
    (*block.body)(thread);
    fiber.waiting = false;
    change(fiber.context, block.scheduler);
  }
}

std::unique_ptr<Fiber> makeFiber() {
  auto fiber = std::make_unique<Fiber>();
  getcontext(&fiber->entry);
  fiber->entry.uc_stack.ss_sp = fiber->stack.get();
  fiber->entry.uc_stack.ss_size = kStackBytes;
  makecontext(&fiber->entry, serve, 0);
  fiber->context = {{}, &fiber->entry, fiber->stack.get(), kStackBytes};
  return fiber;
}

}  // namespace

void barrier() {
  if (block.body == nullptr)
    throw std::runtime_error("CUDA emulation: a barrier in a kernel without a Shared");
  Fiber& fiber = *block.fibers[block.running];
  fiber.waiting = true;
  change(fiber.context, block.scheduler);
}

void emulator::runBlock(uint32_t threads, const std::function<void(uint32_t)>& body) {
  while (block.fibers.size() < threads) block.fibers.push_back(makeFiber());
  block.body = &body;
  uint32_t waiting;
  do {
    waiting = 0;
    for (uint32_t i = 0; i < threads; i++) {
      block.running = order == Order::kAscending ? i : threads - 1 - i;
      Fiber& fiber = *block.fibers[block.running];
      change(block.scheduler, fiber.context);
      waiting += fiber.waiting;
    }
  } while (waiting == threads);
  block.body = nullptr;
  if (waiting == 0) return;
  block.fibers.clear();
  throw std::runtime_error("CUDA emulation: some threads of a block ended while others wait at a barrier");
}

}  // namespace tg::gpu

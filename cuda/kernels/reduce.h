#pragma once

#include "cuda/kernels/rows.h"

namespace tg::gpu {

// Shared memory through which a block combines one value from each thread. Every thread must call, and gets
// the result.
struct Reduction {
  static constexpr uint32_t kThreads = 128, kParts = 16;
  double values[kThreads], parts[kParts];

  template <class Combine>
  TG_DEVICE double combine(uint32_t thread, double value, Combine both) {
    values[thread] = value;
    barrier();
    if (thread < kParts) {
      for (uint32_t i = thread + kParts; i < kThreads; i += kParts) value = both(value, values[i]);
      parts[thread] = value;
    }
    barrier();
    // The next call writes `parts` only after its first barrier, by when every thread has read them.
    value = parts[0];
    for (uint32_t i = 1; i < kParts; i++) value = both(value, parts[i]);
    return value;
  }

  TG_DEVICE double sum(uint32_t thread, double value) {
    return combine(thread, value, [](double a, double b) { return a + b; });
  }
  TG_DEVICE double largest(uint32_t thread, double value) {
    return combine(thread, value, [](double a, double b) { return max(a, b); });
  }
};

}  // namespace tg::gpu

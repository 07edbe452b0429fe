// Usage: limits KERNEL_SET BYTES. Prints this core's peak operations a second, and the bytes a second at
// which it can read and write back a working set of that size.
#include <chrono>
#include <cstdio>
#include <cstdlib>

#include "runtime/arena.h"
#include "runtime/dispatch.h"

namespace tg {
TG_FOR_EACH_SET(double multiplyAdds(float* sink); double sweep(float* data, size_t floats, bool backwards))
}

#ifdef TG_SET
#include "kernels/simd.h"

namespace tg::TG_SET {

// Returns the operations done.
double multiplyAdds(float* sink) {
  constexpr int kChains = 12, kRounds = 100000;
  V sums[kChains];
  TG_UNROLL for (int i = 0; i < kChains; i++) sums[i] = splat(sink[i]);
  const V factor = splat(sink[0]);
  for (int round = 0; round < kRounds; round++) {
    TG_UNROLL for (V& total : sums) total = mulAdd(total, factor, factor);
  }
  TG_UNROLL for (int i = 0; i < kChains; i++) sink[i] = sum(sums[i]);
  return 2.0 * kLanes * kChains * kRounds;
}

// Four arrays side by side, as in a learning pass, in blocks taken from either end. Returns the bytes
// visited.
double sweep(float* data, size_t floats, bool backwards) {
  constexpr size_t kBlock = 1024;
  const size_t apart = (floats / 4 / 16 | 1) * 16, blocks = (apart + kBlock - 1) / kBlock;
  for (size_t i = 0; i < blocks; i++) {
    const size_t begin = (backwards ? blocks - 1 - i : i) * kBlock,
                 end = begin + kBlock < apart ? begin + kBlock : apart;
    for (size_t at = begin; at < end; at += kLanes) {
      TG_UNROLL for (int j = 0; j < 4; j++) store(data + j * apart + at, load(data + j * apart + at) + 1.0f);
    }
  }
  return 16.0 * double(apart);
}

}  // namespace tg::TG_SET
#else
#include "runtime/select.h"

namespace {

template <class Work>
double bestRate(Work work) {
  using Clock = std::chrono::steady_clock;
  double best = 0;
  for (int run = 0; run < 10; run++) {
    const Clock::time_point start = Clock::now();
    double done = 0, seconds = 0;
    for (; seconds < 0.02; seconds = std::chrono::duration<double>(Clock::now() - start).count()) {
      for (int i = 0; i < 16; i++) done += work(i);
    }
    if (done / seconds > best) best = done / seconds;
  }
  return best;
}

}  // namespace

int main(int count, char** arguments) try {
  if (count != 3) throw std::invalid_argument("usage: limits KERNEL_SET BYTES");
  const size_t floats = std::strtoull(arguments[2], nullptr, 10) / sizeof(float);
  tg::Arena arena;
  float* data;
  arena.reserve(data, double(floats + 64));
  arena.commit();
  const auto multiplyAdds = TG_SELECT(arguments[1], multiplyAdds);
  const auto sweep = TG_SELECT(arguments[1], sweep);
  const double peak = bestRate([&](int) { return multiplyAdds(data); });
  std::printf("%g %g\n", peak, bestRate([&](int i) { return sweep(data, floats, i % 2 == 1); }));
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
#endif

#pragma once

#include "cuda/engine/memory.h"
#include "cuda/kernels/optimizer.h"

namespace tg::gpu {

// An optimizer's state over `size` weights.
class Optimizer {
 public:
  Optimizer(const OptimizerSpec& spec, size_t size, Memory& memory) : spec_(spec), size_(size) {
    memory.reserve(means_, spec.keepsMean() ? double(size) : 0);
    memory.reserve(squares_, spec.keepsSquare() ? double(size) : 0);
    memory.reserve(sizes_, spec.elementwise() ? 0 : kParts);
  }

  // Starts an update, through which every weight must then go exactly once.
  Update begin(float* weights, double rate, uint32_t* diverged) {
    return {spec_.kind, updateScalars(spec_, rate, ++count), weights, means_, squares_, diverged};
  }

  // A whole update from a stored gradient, which is scaled by `scale`, clipped, and left zeroed. ObGD reads
  // the scaled gradient as error·z.
  void apply(float* weights, float* gradient, double scale, double rate, uint32_t* diverged, double error) {
    if (!spec_.elementwise()) {
      const Sizes sizes = measure(gradient);
      scale *= clipFactor(spec_, scale * sqrt(sizes.squares));
      if (spec_.kind == OptimizerSpec::Kind::kObgd && error != 0)
        rate = boundedRate(spec_, rate, error, scale * sizes.magnitudes / error);
    }
    launch(size_, ApplyGradient{begin(weights, rate, diverged), 0, gradient, float(scale)});
  }

  void reset() {
    count = 0;
    if (spec_.keepsMean()) clear(means_, size_);
    if (spec_.keepsSquare()) clear(squares_, size_);
  }

  void list(Inventory& inventory) const {
    if (spec_.keepsMean()) inventory.add("optimizer.mean", means_, size_);
    if (spec_.keepsSquare()) inventory.add("optimizer.square", squares_, size_);
  }

  double count = 0;

 private:
  static constexpr size_t kParts = 256;

  Sizes measure(const float* gradient) const {
    const size_t wanted = groupsOf(4 * MeasureGradient::kThreads, size_),
                 parts = wanted < kParts ? wanted : kParts;
    launch(parts, MeasureGradient{gradient, size_, parts, sizes_});
    Sizes fetched[kParts], total{};
    download(fetched, sizes_, parts);
    for (size_t i = 0; i < parts; i++) {
      total.squares += fetched[i].squares;
      total.magnitudes += fetched[i].magnitudes;
    }
    return total;
  }

  const OptimizerSpec spec_;
  const size_t size_;
  float *means_ = nullptr, *squares_ = nullptr;
  Sizes* sizes_ = nullptr;
};

}  // namespace tg::gpu

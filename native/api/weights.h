// Work on weight-shaped vectors, whatever model they belong to. Every size is a whole number of vectors.
#pragma once

#include <cstddef>
#include <memory>

#include "api/optimizer.h"
#include "runtime/dispatch.h"

namespace tg {

struct WeightKernels {
  size_t lanes;
  // y ← keep·y + scale·x
  void (*blend)(float* y, float keep, float scale, const float* x, size_t size);
  float (*dot)(const float* a, const float* b, size_t size);
};

// Optimizer::apply() behind an interface.
class WeightOptimizer {
 public:
  virtual ~WeightOptimizer() = default;
  // Update number `count`, from 1.
  virtual bool apply(float* weights, float* gradient, double scale, double rate, double error,
                     double count) = 0;
  // Null where the optimizer keeps none.
  virtual float* means() = 0;
  virtual float* squares() = 0;
};

TG_FOR_EACH_SET(WeightKernels weightKernels())
TG_FOR_EACH_SET(std::unique_ptr<WeightOptimizer> makeWeightOptimizer(const OptimizerSpec& spec, size_t size))

}  // namespace tg

#include "api/weights.h"

#include "kernels/optimizer.h"
#include "kernels/vectors.h"

namespace tg::TG_SET {
namespace {

class StoredGradientOptimizer final : public WeightOptimizer {
 public:
  StoredGradientOptimizer(const OptimizerSpec& spec, size_t size) : optimizer_(spec, size, arena_) {
    arena_.commit();
  }

  bool apply(float* weights, float* gradient, double scale, double rate, double error,
             double count) override {
    optimizer_.count = count - 1;
    return optimizer_.apply(weights, gradient, scale, rate, error, pool_);
  }

  float* means() override { return optimizer_.means; }
  float* squares() override { return optimizer_.squares; }

 private:
  Arena arena_;
  Pool pool_{1};
  Optimizer optimizer_;
};

}  // namespace

WeightKernels weightKernels() {
  return {
      kLanes,
      [](float* y, float keep, float scale, const float* x, size_t size) { blend(y, keep, scale, x, size); },
      [](const float* a, const float* b, size_t size) { return dot(a, b, size); }};
}

std::unique_ptr<WeightOptimizer> makeWeightOptimizer(const OptimizerSpec& spec, size_t size) {
  return std::unique_ptr<WeightOptimizer>(new StoredGradientOptimizer(spec, size));
}

}  // namespace tg::TG_SET

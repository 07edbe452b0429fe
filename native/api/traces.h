// The fused update behind the TD rules: an eligibility trace, a direction and an optimizer in one pass.
#pragma once

#include <cstddef>
#include <memory>

#include "api/optimizer.h"
#include "runtime/dispatch.h"

namespace tg {

// With g and g′ the gradients at the two ends of a transition:
//   z ← keep·z + add·g,  then w moves along  trace·z + here·g + next·g′ − shrink·w.
struct TraceScalars {
  float keep, add, trace, here, next, shrink;
  float rate;
  float error;  // ObGD's δ
  // Written by read(), with x the features: w·x, z·x and z·w.
  float value, traceFeatures, traceWeights;
};

class Traces {
 public:
  virtual ~Traces() = default;

  virtual void read() = 0;
  // The first half of an update: only the trace changes.
  virtual void accumulate() = 0;
  // Returns whether every weight stayed finite. `count` numbers the updates from 1.
  virtual bool update(float* weights, double count) = 0;

  double bytes = 0;
  TraceScalars* scalars = nullptr;
  float *gradient = nullptr, *next = nullptr, *trace = nullptr;
  float *means = nullptr, *squares = nullptr;     // where the optimizer keeps them
  float *weights = nullptr, *features = nullptr;  // of a linear function only
};

// `size` must be a whole number of vectors.
TG_FOR_EACH_SET(std::shared_ptr<Traces> makeTraces(size_t size, bool linear, const OptimizerSpec& optimizer))

}  // namespace tg

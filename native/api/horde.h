// Many linear value functions over one stream of features.
#pragma once

#include <cstddef>
#include <memory>

#include "api/optimizer.h"
#include "runtime/dispatch.h"

namespace tg {

struct HordeSpec {
  size_t questions = 1, features = 1;
  bool auxiliary = false;  // whether each question has second weights, h
  int threads = 1;
  OptimizerSpec optimizer;  // must be elementwise
};

// What one update shares between its questions.
struct HordeRates {
  double rate, auxiliaryRate;
  double regularization;  // β
  double count;           // numbers the updates from 1
};

// A question's error needs its prediction at the new observation, so no weight can move until all of them
// were read. To cross the matrices only once a step, a pass applies the previous step's update, and on its
// way reads the products that the present step's rule will need.
class Horde {
 public:
  // The rows of `coefficients`. With x and x′ the first two observations:
  //   z ← keep·z + add·x;  w moves along trace·z + here·x + next·x′;  h along auxTrace·z + auxHere·x − βh.
  enum Coefficient { kKeep, kAdd, kTrace, kHere, kNext, kAuxTrace, kAuxHere, kCoefficients };
  // The rows of `readings`, after the update. With x′ and x″ the last two observations:
  //   w·x′, w·x″, h·x′, and z·h where there is an h, or else z·x′.
  enum Reading { kValue, kNextValue, kAuxValue, kTraceProduct, kReadings };

  virtual ~Horde() = default;

  // With no `rates` it only reads.
  virtual void pass(const HordeRates* rates) = 0;
  // Matrix number `plane`, as questions × features: z, w, then h if there is one, then the optimizers' state.
  virtual void get(size_t plane, float* to) const = 0;
  virtual void set(size_t plane, const float* from) = 0;

  double bytes = 0;
  size_t planes = 0;
  size_t stride = 0;  // between the rows of `coefficients`, and of `readings`
  // The caller supplies these before the first pass.
  float* observations = nullptr;  // 3 × features
  float *coefficients = nullptr, *readings = nullptr;
};

TG_FOR_EACH_SET(std::shared_ptr<Horde> makeHorde(const HordeSpec& spec))

}  // namespace tg

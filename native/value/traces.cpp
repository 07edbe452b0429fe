#include "api/traces.h"

#include <stdexcept>

#include "kernels/optimizer.h"
#include "kernels/vectors.h"

namespace tg::TG_SET {
namespace {

class DenseTraces final : public Traces {
 public:
  DenseTraces(size_t size, bool linear, const OptimizerSpec& spec)
      : size_(size), optimizer_(spec, size, arena_) {
    arena_.reserve(scalars, 1);
    for (float** vector : {&gradient, &next, &trace}) arena_.reserve(*vector, double(size));
    if (linear) {
      for (float** vector : {&weights, &features}) arena_.reserve(*vector, double(size));
    }
    if (!spec.elementwise()) arena_.reserve(whole_, double(size));
    arena_.commit();
    bytes = arena_.bytes();
    means = optimizer_.means;
    squares = optimizer_.squares;
  }

  void read() override {
    V value{}, traceFeatures{}, traceWeights{};
    for (size_t at = 0; at < size_; at += kLanes) {
      const V w = load(weights + at), x = load(features + at), z = load(trace + at);
      value = mulAdd(w, x, value);
      traceFeatures = mulAdd(z, x, traceFeatures);
      traceWeights = mulAdd(z, w, traceWeights);
    }
    scalars->value = sum(value);
    scalars->traceFeatures = sum(traceFeatures);
    scalars->traceWeights = sum(traceWeights);
  }

  void accumulate() override { blend(trace, scalars->keep, scalars->add, gradient, size_); }

  bool update(float* moved, double count) override {
    optimizer_.count = count - 1;
    if (whole_) return limitedUpdate(moved);
    optimizer_.begin(scalars->rate);
    return optimizer_.withSink(moved, [&](auto sink) { return pass(moved, scalars->shrink, sink); });
  }

 private:
  // Clipping and ObGD measure the direction without its shrinkage, as they do without weight decay: the size
  // of the weights says nothing about overshooting.
  bool limitedUpdate(float* w) {
    clear(whole_, size_);
    pass(w, 0, Accumulate{whole_});
    const OptimizerSpec& spec = optimizer_.spec;
    const double error = scalars->error, scale = spec.clip > 0 ? clipFactor(spec, norm(whole_, size_)) : 1;
    const bool bounded = spec.kind == OptimizerSpec::Kind::kObgd && error != 0;
    optimizer_.begin(
        bounded ? boundedRate(spec, scalars->rate, error, scale * sumOfSizes(whole_, size_) / abs(error))
                : scalars->rate);
    return optimizer_.withSink(w, [&](auto sink) {
      const V factor = splat(float(scale)), shrink = splat(scalars->shrink);
      for (size_t at = 0; at < size_; at += kLanes)
        sink(at, mulAdd(factor, load(whole_ + at), shrink * load(w + at)));
      return sink.finite();
    });
  }

  // An optimizer descends, so the sink is given the direction negated.
  template <class Sink>
  bool pass(const float* w, float shrinkage, Sink sink) {
    const TraceScalars s = *scalars;
    const V keep = splat(s.keep), add = splat(s.add), shrink = splat(shrinkage);
    const V onTrace = splat(-s.trace), onHere = splat(-s.here), onNext = splat(-s.next);
    // Most rules have no use for g′: they are spared its memory traffic.
    const float *here = gradient, *there = s.next == 0 ? gradient : next;
    float* const traces = trace;
    for (size_t at = 0, size = size_; at < size; at += kLanes) {
      const V g = load(here + at), z = mulAdd(add, g, keep * load(traces + at));
      store(traces + at, z);
      sink(at,
           mulAdd(onTrace, z, mulAdd(onHere, g, mulAdd(onNext, load(there + at), shrink * load(w + at)))));
    }
    return sink.finite();
  }

  const size_t size_;
  Arena arena_;
  Optimizer optimizer_;

  float* whole_ = nullptr;  // the direction, where the optimizer must see all of it before any weight moves
};

}  // namespace

std::shared_ptr<Traces> makeTraces(size_t size, bool linear, const OptimizerSpec& optimizer) {
  if (size % kLanes != 0) throw std::invalid_argument("size: expected a whole number of vectors");
  return std::make_shared<DenseTraces>(size, linear, optimizer);
}

}  // namespace tg::TG_SET

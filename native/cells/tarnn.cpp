// The time-adaptive RNN (Kag and Saligrama 2021, eqs. 5 and 6). From z = s, it takes K Euler steps
//
//   z ← z + η·β·F,   F = A·z + B·[x; s] + φ(U·z + W·[x; s]),   β = σ(W_x·x + U_s·s).
//
// weight_ih and weight_hh hold the x and s parts of the gate, B and W, in that order; weight_zz is U.
// A is −I and, if coupled, adds z[i + n/2] to the first half of the units.
#include "cells/cell.h"

namespace tg::TG_SET {
namespace {

class Tarnn final : public Cell {
 public:
  Tarnn(const CellSpec& spec, Arena& arena) : Cell(spec, 1), half_(spec.coupled ? units / 2 : 0) {
    driveAt_ = keepInFrame(4 * stride);
    keepInDelta(4 * stride);
    input_ = &layout.add(inputMap(3, units), "weight_ih", "bias_ih", false);
    recurrent_ = &addRecurrentMap(arena, 3, "weight_hh", "");
    inner_ = &addRecurrentMap(arena, 1, "weight_zz", "");
    stepSize_ = &addUnitParameter("step_size");
    terms = {{input_, inputAt(), 0}, {recurrent_, 0, 0}, {stepSize_, 0, kStep * stride}};
    for (size_t k = 0; k < spec.eulerSteps; k++) {
      euler_.push_back({keepInFrame(stride), keepInFrame(stride), keepInFrame(stride), keepInDelta(stride)});
      terms.push_back({inner_, euler_[k].z, euler_[k].delta, k == 0, k + 1 == spec.eulerSteps});
    }
    heldAt_ = keepInDelta(stride);
    arena.reserve(scratch_, double(deltaSize + stride));
    regularised = spec.linearPenalty > 0 || spec.recurrentPenalty > 0;
  }

  void prepare() override {
    setSourcesFromSpec(*recurrent_);
    setSourcesFromSpec(*inner_);
  }

  void forward(const float* weights, Rows frames, Rows next, size_t count) const override {
    const Rows drive = frames + driveAt_;
    input_->forward(weights, frames + inputAt(), drive, count);
    recurrent_->forward(weights, frames, drive, count, true);
    stepSize_->forward(weights, frames, drive + kStep * stride, count);
    forEachVector(count, [&](size_t i, size_t u) {
      store(drive[i] + u, sigmoid(load(drive[i] + u)));
      store(next[i] + u, load(frames[i] + u));
    });
    for (const Euler& step : euler_) {
      inner_->forward(weights, next, frames + step.squashed, count);
      forEachVector(count, [&](size_t i, size_t u) {
        const V z = load(next[i] + u);
        const V squashed =
            activate(spec.activation, load(frames[i] + step.squashed + u) + plane(drive[i], kInner, u));
        store(frames[i] + step.z + u, z);
        store(frames[i] + step.squashed + u, squashed);
        store(frames[i] + step.force + u, plane(drive[i], kLinear, u) + squashed - z);
      });
      for (size_t i = 0; i < count; i++) couple(frames[i] + step.force, next[i] + half_);
      forEachVector(count, [&](size_t i, size_t u) {
        store(next[i] + u, mulAdd(pace(frames[i], u), load(frames[i] + step.force + u), load(next[i] + u)));
      });
    }
  }

  void backward(Weights weights, Rows frames, Rows flow, Rows deltas, size_t count,
                bool onward) const override {
    for (size_t i = 0; i < count; i++) clear(deltas[i], kStep * stride);
    for (size_t k = euler_.size(); k-- > 0;) {
      const Euler& step = euler_[k];
      forEachVector(count, [&](size_t i, size_t u) {
        const V arriving = load(flow[i] + u), byForce = arriving * pace(frames[i], u);
        const V byInner = byForce * slope(spec.activation, load(frames[i] + step.squashed + u));
        add(deltas[i] + kGate * stride + u, arriving * load(frames[i] + step.force + u));  // by η·β, for now
        add(deltas[i] + kLinear * stride + u, byForce);
        add(deltas[i] + kInner * stride + u, byInner);
        store(deltas[i] + step.delta + u, byInner);
        store(deltas[i] + heldAt_ + u, byForce);
        store(flow[i] + u, arriving - byForce);
      });
      for (size_t i = 0; i < count; i++) couple(flow[i] + half_, deltas[i] + heldAt_);
      inner_->backward(weights.plain, inner_->transposeIn(weights.transposed), deltas + step.delta, flow,
                       count);
    }
    forEachVector(count, [&](size_t i, size_t u) {
      const V byPace = plane(deltas[i], kGate, u);
      store(deltas[i] + kGate * stride + u, byPace * paceSlope(frames[i], u));
      store(deltas[i] + kStep * stride + u, byPace * plane(frames[i] + driveAt_, kGate, u));
    });
    if (onward)
      recurrent_->backward(weights.plain, recurrent_->transposeIn(weights.transposed), deltas, flow, count);
  }

  void push(const float* weights, float* frame, float* tangent) const override {
    float *drive = scratch_, *force = scratch_ + kStep * stride;
    recurrent_->push(weights, {tangent}, {drive}, 1);
    for (const Euler& step : euler_) {
      inner_->push(weights, {tangent}, {force}, 1);
      forEachVector(1, [&](size_t, size_t u) {
        const V squashed = slope(spec.activation, load(frame + step.squashed + u)) *
                           (load(force + u) + plane(drive, kInner, u));
        store(force + u, plane(drive, kLinear, u) + squashed - load(tangent + u));
      });
      couple(force, tangent + half_);
      forEachVector(1, [&](size_t, size_t u) {
        const V byGate = paceSlope(frame, u) * plane(drive, kGate, u) * load(frame + step.force + u);
        add(tangent + u, mulAdd(pace(frame, u), load(force + u), byGate));
      });
    }
  }

  // The Euler steps mix the units, so each unit needs a backward pass of its own.
  void own(const float* weights, float* frame, bool leakOnly, float* deltas, float* decay) const override {
    float* flow = scratch_ + deltaSize;
    for (size_t u = 0; u < units; u++) {
      clear(flow, stride);
      flow[u] = 1;
      backward({weights}, {frame}, {flow}, {scratch_}, 1, !leakOnly);
      for (size_t at = u; at < deltaSize; at += stride) deltas[at] = scratch_[at];
      decay[u] = flow[u];
    }
    if (!leakOnly) return;
    forEachVector(1, [&](size_t, size_t u) {
      V kept = splat(1);
      for (size_t k = 0; k < euler_.size(); k++) kept *= 1.0f - pace(frame, u);
      store(decay + u, kept);
    });
  }

  // Ω = γ₁‖A + B₂‖² + γ₂‖U + W₂‖², where B₂ and W₂ are the parts that read s (section 2.1).
  void regularise(const float* weights, float scale, float* gradient) const override {
    for (size_t u = 0; u < units; u++) {
      for (size_t k = 0; k < inner_->columns; k++) {
        const ptrdiff_t source = spec.sparse ? inner_->source(u, k) : ptrdiff_t(k);
        const float a = source == ptrdiff_t(u) ? -1.0f : float(u < half_ && source == ptrdiff_t(u + half_));
        const size_t b2 = recurrent_->at(kLinear, u, k), w2 = recurrent_->at(kInner, u, k),
                     inner = inner_->at(0, u, k);
        const float pull = 2 * scale * spec.recurrentPenalty * (weights[inner] + weights[w2]);
        gradient[b2] += 2 * scale * spec.linearPenalty * (a + weights[b2]);
        gradient[w2] += pull;
        gradient[inner] += pull;
      }
    }
  }

 private:
  // The planes of the drive, and of the start of a delta row. In a frame, kGate holds β itself and kStep
  // holds η.
  enum Plane : size_t { kGate, kLinear, kInner, kStep };
  struct Euler {
    size_t z, squashed, force;  // in a frame: z, φ(…) and F
    size_t delta;               // of U·z
  };

  template <class Body>
  TG_INLINE void forEachVector(size_t count, Body body) const {
    for (size_t i = 0; i < count; i++) {
      for (size_t u = 0; u < stride; u += kLanes) body(i, u);
    }
  }
  static void add(float* to, V v) { store(to, load(to) + v); }
  V plane(const float* planes, Plane which, size_t u) const { return load(planes + which * stride + u); }
  // η·β, and its derivative by the gate's drive.
  V pace(const float* frame, size_t u) const {
    return plane(frame + driveAt_, kStep, u) * plane(frame + driveAt_, kGate, u);
  }
  V paceSlope(const float* frame, size_t u) const {
    return pace(frame, u) * (1.0f - plane(frame + driveAt_, kGate, u));
  }
  void couple(float* to, const float* from) const {
    for (size_t u = 0; u < half_; u++) to[u] += from[u];
  }

  const size_t half_;
  const PlacedMap *input_, *inner_, *stepSize_;
  size_t driveAt_, heldAt_;
  std::vector<Euler> euler_;
  float* scratch_ = nullptr;
};

}  // namespace

std::unique_ptr<Cell> makeTarnn(const CellSpec& spec, Arena& arena) {
  return std::make_unique<Tarnn>(spec, arena);
}

}  // namespace tg::TG_SET

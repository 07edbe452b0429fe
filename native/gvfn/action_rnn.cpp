#include "api/action_rnn.h"

#include "kernels/map.h"
#include "network/slope_change.h"
#include "runtime/arena.h"

namespace tg::TG_SET {
namespace {

class Recurrence final : public ActionRnn {
 public:
  explicit Recurrence(const ActionRnnSpec& spec)
      : spec_(spec),
        input_{.rows = spec.units, .columns = spec.inputs},
        hidden_{.rows = spec.units, .columns = spec.units, .bias = false, .offset = input_.size()},
        width_(padded(spec.units)),
        block_(input_.size() + hidden_.size()) {
    for (float** row : {&flow_, &delta_, &flowDot_, &deltaDot_}) arena_.reserve(*row, double(width_));
    arena_.commit();
  }

  size_t size() const override { return spec_.actions * block_; }
  void bind(const ActionRnnBuffers& buffers) override { buffers_ = buffers; }

  void forward(Span span) override {
    for (size_t age = span.depth; age-- > 0;) {
      const Step step = stepAt(span, age);
      drive(buffers_.weights, step, step.state);
      fill(step.state, [&](size_t i) { return activate(spec_.activation, load(step.state + i)); });
    }
  }

  void backward(Span span, float* gradient) override {
    copy(flow_, buffers_.cotangent, width_);
    for (size_t age = 0; age < span.depth; age++) stepBack(stepAt(span, age), gradient, age + 1 < span.depth);
  }

  // ṡ = σ′·(Ẇ·s_before + U̇·x + ḃ + W·ṡ_before)
  void forwardTangent(Span span, const float* direction) override {
    clear(stepAt(span, span.depth - 1).tangentBefore, width_);
    for (size_t age = span.depth; age-- > 0;) {
      const Step step = stepAt(span, age);
      drive(direction, step, step.tangent);
      hidden_.push(buffers_.weights + step.block, {step.tangentBefore}, {step.tangent}, 1, true);
      fill(step.tangent, [&](size_t i) { return slopeAt(step, i) * load(step.tangent + i); });
    }
  }

  // Pearlmutter's (1994) R-operator on stepBack().
  void backwardTangent(Span span, const float* direction, float* gradient, float* product) override {
    copy(flow_, buffers_.cotangent, width_);
    clear(flowDot_, width_);
    for (size_t age = 0; age < span.depth; age++) {
      const Step step = stepAt(span, age);
      const bool goesOn = age + 1 < span.depth;
      fill(deltaDot_, [&](size_t i) {
        const V change = slopeChange(spec_.activation, load(step.state + i)) * load(step.tangent + i);
        return mulAdd(change, load(flow_ + i), slopeAt(step, i) * load(flowDot_ + i));
      });
      stepBack(step, gradient, goesOn);
      accumulate(product, step, deltaDot_);
      if (!goesOn) break;
      hidden_.accumulate(product + step.block, {delta_}, {step.tangentBefore}, 1);
      clear(flowDot_, width_);
      pull(buffers_.weights, step, deltaDot_, flowDot_);
      pull(direction, step, delta_, flowDot_);
    }
  }

  void scaleUnits(const float* from, float* to, bool add) const override {
    for (size_t action = 0, at = 0; action < spec_.actions; action++) {
      for (const size_t tileSize : {input_.tileSize(), hidden_.tileSize()}) {
        for (size_t unit = 0; unit < width_; unit += kLanes) {
          const V factor = load(buffers_.cotangent + unit);
          for (const size_t end = at + tileSize; at < end; at += kLanes)
            store(to + at, mulAdd(factor, load(from + at), add ? load(to + at) : V{}));
        }
      }
    }
  }

  void pack(const float* vector, float* flat) const override {
    forEachParameter([&](size_t offset) { *flat++ = vector[offset]; });
  }

  void unpack(const float* flat, float* vector) const override {
    clear(vector, size());
    forEachParameter([&](size_t offset) { vector[offset] = *flat++; });
  }

 private:
  struct Step {
    size_t block;  // where the weights of its action begin
    float *input, *state, *stateBefore, *tangent, *tangentBefore;
  };

  Step stepAt(Span span, size_t age) const {
    const size_t slot = span.last >= age ? span.last - age : span.last + spec_.slots - age;
    const size_t at = slot * spec_.stride(), before = ((slot > 0 ? slot : spec_.slots) - 1) * spec_.stride();
    const float action = buffers_.actions[slot];
    return {action > 0 && action < float(spec_.actions) ? size_t(action) * block_ : 0,
            buffers_.inputs + slot * spec_.inputs,
            buffers_.states + at,
            buffers_.states + before,
            buffers_.tangents + at,
            buffers_.tangents + before};
  }

  // to = W·s_before + U·x + b
  void drive(const float* weights, const Step& step, float* to) const {
    input_.forward(weights + step.block, {step.input}, {to}, 1);
    hidden_.forward(weights + step.block, {step.stateBefore}, {to}, 1, true);
  }

  // Takes `flow_` from the gradient by a step's state to that by the state before.
  void stepBack(const Step& step, float* gradient, bool goesOn) {
    fill(delta_, [&](size_t i) { return slopeAt(step, i) * load(flow_ + i); });
    accumulate(gradient, step, delta_);
    if (!goesOn) return;
    clear(flow_, width_);
    pull(buffers_.weights, step, delta_, flow_);
  }

  void accumulate(float* gradient, const Step& step, float* delta) const {
    input_.accumulate(gradient + step.block, {delta}, {step.input}, 1);
    hidden_.accumulate(gradient + step.block, {delta}, {step.stateBefore}, 1);
  }

  // to += Wᵀ·delta
  void pull(const float* weights, const Step& step, float* delta, float* to) const {
    hidden_.backward(weights + step.block, nullptr, {delta}, {to}, 1);
  }

  TG_INLINE V slopeAt(const Step& step, size_t i) const {
    return slope(spec_.activation, load(step.state + i));
  }

  template <class Entry>
  TG_INLINE void fill(float* to, Entry entry) const {
    for (size_t i = 0; i < width_; i += kLanes) store(to + i, entry(i));
  }

  template <class Visit>
  void forEachParameter(Visit visit) const {
    const auto columns = [&](const Map& map, size_t first, size_t last) {
      for (size_t action = 0; action < spec_.actions; action++) {
        for (size_t unit = 0; unit < spec_.units; unit++) {
          for (size_t column = first; column < last; column++)
            visit(action * block_ + map.at(0, unit, column));
        }
      }
    };
    columns(input_, 0, spec_.inputs);
    columns(hidden_, 0, spec_.units);
    columns(input_, spec_.inputs, spec_.inputs + 1);
  }

  const ActionRnnSpec spec_;
  const Map input_, hidden_;  // within the block of one action
  const size_t width_, block_;
  ActionRnnBuffers buffers_{};
  Arena arena_;
  // The gradient by a state and by its pre-activation, and their tangents.
  float *flow_ = nullptr, *delta_ = nullptr, *flowDot_ = nullptr, *deltaDot_ = nullptr;
};

}  // namespace

std::unique_ptr<ActionRnn> makeActionRnn(const ActionRnnSpec& spec) {
  return std::unique_ptr<ActionRnn>(new Recurrence(spec));
}

}  // namespace tg::TG_SET

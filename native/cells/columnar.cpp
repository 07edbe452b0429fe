// A columnar network (Javed, White and Sutton 2021). Column i is a small network from the input to features
// fᵢ, and
//
//   hᵢ ← [hᵢ +] tanh(v·fᵢ + b + r·hᵢ + lateral·f),
//
// where the lateral weights read some features of other columns, and the bracket is the `residual` form of
// eq. 10. With `gruHead`, hᵢ is a GRU of one unit over the same features (appendix A.1).
#include <stdexcept>

#include "cells/cell.h"
#include "cells/column_head.h"
#include "cells/gru.h"

namespace tg::TG_SET {
namespace {

class Columnar final : public Cell {
 public:
  Columnar(const LayerSpec& layer, Plan& plan, const Signal& input) : Cell(layer, plan, input, 1) {
    for (size_t depth = 0; depth < spec.layers.size(); depth++) {
      const size_t width = spec.layers[depth];
      const Level level{plan.keepInFrame(width, units), plan.keepInDelta(width, units), padded(width)};
      const std::string stem = "layers." + std::to_string(depth), weight = stem + ".weight",
                        bias = stem + ".bias";
      for (size_t column = 0; column < units; column++) {
        const ptrdiff_t owner = ptrdiff_t(column);
        PlacedMap& map = depth == 0 ? addInputMap(1, width, weight, bias, owner)
                                    : layout.add({.rows = width, .columns = spec.layers[depth - 1]}, weight,
                                                 bias, true, owner);
        const size_t operand =
            depth == 0 ? input.at : layers_.back().features + column * layers_.back().stride;
        terms.push_back({&map, operand, level.deltas + column * level.stride});
      }
      layers_.push_back(level);
    }
    const size_t gates = spec.gruHead ? Gru::kShape.gates : 1;
    headAt_ = plan.keepInFrame(units, parts_);
    headDeltaAt_ = plan.keepInDelta(units, parts_);
    head_ = &addSparseMap(plan.arena, {.planes = gates, .columns = spec.layers.back()}, "head.weight",
                          "head.bias");
    self_ = &addSparseMap(plan.arena, {.planes = gates, .columns = 1}, "head.recurrent", "");
    terms.push_back({head_, layers_.back().features, headDeltaAt_});
    terms.push_back({self_, beforeAt, headDeltaAt_ + selfPart_});
    if (spec.sparse) {
      lateral_ = &addSparseMap(plan.arena, {.planes = gates, .columns = spec.fanIn}, "head.lateral", "");
      terms.push_back({lateral_, layers_.back().features, headDeltaAt_});
    }
    local = independent = !spec.sparse;
  }

  void prepare() override {
    const ptrdiff_t width = ptrdiff_t(spec.layers.back()), apart = ptrdiff_t(layers_.back().stride);
    setSources(*head_, [&](size_t u, size_t k) { return u * apart + k; });
    setSources(*self_, [&](size_t u, size_t) { return u; });
    if (lateral_ == nullptr) return;
    setSources(*lateral_, [&](size_t u, size_t k) {
      const ptrdiff_t source = spec.sources[u * spec.fanIn + k];
      return source < 0 ? source : source / width * apart + source % width;
    });
  }

  void advance(const float* weights, Rows frames, Rows next, size_t count) const override {
    const Term* term = terms.data();
    for (const Level& level : layers_) {
      for (size_t column = 0; column < units; column++, term++) {
        term->map->forward(weights, frames + term->operand, frames + (level.features + column * level.stride),
                           count);
      }
      for (size_t i = 0; i < count; i++) {
        float* features = frames[i] + level.features;
        for (size_t j = 0; j < units * level.stride; j += kLanes)
          store(features + j, activate(spec.activation, load(features + j)));
      }
    }
    for (; term != terms.data() + terms.size(); term++) {
      const bool add = term->map == self_ ? selfPart_ == 0 : term->map == lateral_;
      term->map->forward(weights, frames + term->operand, frames + (headAt_ + term->delta - headDeltaAt_),
                         count, add);
    }
    for (size_t i = 0; i < count; i++) {
      for (size_t u = 0; u < stride; u += kLanes) store(next[i] + u, stepHead(frames[i], u));
    }
  }

  void pullBack(Weights weights, Rows frames, Rows adjoint, Rows deltas, size_t count,
                bool onward) const override {
    backwardThrough(lateral_, weights, frames, adjoint, deltas, count, onward);
  }

  void jvp(const float* weights, float* frame, const Tangent& tangent) const override {
    float *own = tangent.state + stateAt, *preactivation = tangent.frame + headAt_;
    clear(preactivation, selfPart_);
    self_->jvp(weights, {own}, {preactivation + selfPart_}, 1);
    if (input.differentiated) {
      const Term* term = terms.data();
      for (const Level& level : layers_) {
        float* features = tangent.frame + level.features;
        for (size_t column = 0; column < units; column++, term++)
          term->map->jvp(weights, {tangent.frame + term->operand}, {features + column * level.stride}, 1);
        timesSlope(level, frame, features);
      }
      for (const Map* map : {head_, lateral_}) {
        if (map != nullptr)
          map->jvp(weights, {tangent.frame + layers_.back().features}, {preactivation}, 1, true);
      }
    }
    for (size_t u = 0; u < stride; u += kLanes) {
      const Slopes slopes = headSlopes(frame, u);
      V total = slopes.state * load(own + u);
      for (size_t part = 0; part < parts_; part++)
        total = mulAdd(slopes.preactivation[part], load(preactivation + part * stride + u), total);
      store(own + u, total);
    }
  }

  // One backward pass from the sum of the states, stopped at the lateral connections (section 4.1).
  void diagonal(const float* weights, float* frame, bool leakOnly, Rows deltas,
                float* dynamics) const override {
    for (size_t u = 0; u < stride; u += kLanes)
      store(dynamics + u, firstLanes(splat(1), ptrdiff_t(units - u)));
    backwardThrough(nullptr, {weights}, {frame}, {dynamics}, deltas, 1, !leakOnly);
  }

 private:
  struct Level {
    size_t features, deltas;  // offsets of [column][stride] in a frame and a delta row
    size_t stride;
  };

  static constexpr int kGruParts = kPreactivations<Gru>;

  // The derivatives of the next state with respect to the head's pre-activations, and directly to the state
  // before.
  struct Slopes {
    V preactivation[kGruParts], state;
  };

  void loadGruParts(const float* frame, size_t u, V* parts) const {
    for (size_t part = 0; part < kGruParts; part++) parts[part] = load(frame + headAt_ + part * stride + u);
  }

  // Returns the next state. The tanh head leaves its tanh in place of its pre-activation.
  V stepHead(float* frame, size_t u) const {
    const V before = load(frame + beforeAt + u);
    if (spec.gruHead) {
      V parts[kGruParts], next;
      loadGruParts(frame, u, parts);
      Gru::step(parts, &before, &next, spec.activation);
      return next;
    }
    V preactivation = load(frame + headAt_ + u);
    const V next = top_.step(before, preactivation);
    store(frame + headAt_ + u, preactivation);
    return next;
  }

  Slopes headSlopes(const float* frame, size_t u) const {
    if (!spec.gruHead) return {{ColumnHead::byPreactivation(load(frame + headAt_ + u))}, top_.kept(splat(1))};
    V parts[kGruParts];
    loadGruParts(frame, u, parts);
    const V before = load(frame + beforeAt + u);
    const Linearised<Gru, V> step(parts, &before, spec.activation);
    Slopes slopes{.preactivation = {}, .state = step.next[0].by[kGruParts]};
    for (size_t part = 0; part < kGruParts; part++) slopes.preactivation[part] = step.next[0].by[part];
    return slopes;
  }

  void timesSlope(const Level& level, const float* frame, float* values) const {
    const float* features = frame + level.features;
    for (size_t j = 0; j < units * level.stride; j += kLanes)
      store(values + j, load(values + j) * slope(spec.activation, load(features + j)));
  }

  void backwardThrough(const Map* lateral, Weights weights, Rows frames, Rows adjoint, Rows deltas,
                       size_t count, bool onward) const {
    const Rows head = deltas + headDeltaAt_, top = deltas + layers_.back().deltas;
    for (size_t i = 0; i < count; i++) {
      clear(deltas[i] + layers_[0].deltas, headDeltaAt_ - layers_[0].deltas);
      for (size_t u = 0; u < stride; u += kLanes) {
        const V next = load(adjoint[i] + u);
        const Slopes slopes = headSlopes(frames[i], u);
        for (size_t part = 0; part < parts_; part++)
          store(head[i] + part * stride + u, next * slopes.preactivation[part]);
        store(adjoint[i] + u, next * slopes.state);
      }
    }
    if (onward) self_->backward(weights.plain, nullptr, head + selfPart_, adjoint, count);
    head_->backward(weights.plain, nullptr, head, top, count);
    if (lateral != nullptr) lateral->backward(weights.plain, nullptr, head, top, count);
    for (size_t depth = layers_.size(); depth-- > 0;) {
      const Level& level = layers_[depth];
      for (size_t i = 0; i < count; i++) timesSlope(level, frames[i], deltas[i] + level.deltas);
      for (size_t column = 0; depth > 0 && column < units; column++) {
        const Term& term = terms[depth * units + column];
        const Rows below = deltas + (layers_[depth - 1].deltas + column * layers_[depth - 1].stride);
        term.map->backward(weights.plain, term.map->transposeIn(weights.transposed), deltas + term.delta,
                           below, count);
      }
    }
  }

  const ColumnHead top_{spec.residual};
  // The planes of the head's pre-activations, and the offset among them of those that read the state. A GRU
  // keeps these apart from those that read the features.
  const size_t parts_ = spec.gruHead ? kGruParts : 1, selfPart_ = parts_ / 2 * stride;
  std::vector<Level> layers_;
  PlacedMap *head_, *self_, *lateral_ = nullptr;
  size_t headAt_, headDeltaAt_;
};

}  // namespace

std::unique_ptr<Cell> makeColumnar(const LayerSpec& spec, Plan& plan, const Signal& input) {
  if (spec.cell.layers.empty()) throw std::invalid_argument("a column needs at least one layer");
  return std::make_unique<Columnar>(spec, plan, input);
}

}  // namespace tg::TG_SET

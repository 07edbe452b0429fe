// A columnar network (Javed, White and Sutton 2021). Column i is a small network from the input to features
// fᵢ, and
//
//   hᵢ ← [hᵢ +] tanh(v·fᵢ + b + r·hᵢ + lateral·f),
//
// where the lateral weights read some features of other columns, and the bracket is the `residual` form of
// eq. 10.
#include <stdexcept>

#include "cells/cell.h"
#include "cells/column_head.h"

namespace tg::TG_SET {
namespace {

class Columnar final : public Cell {
 public:
  Columnar(const CellSpec& spec, Arena& arena) : Cell(spec, 1) {
    for (size_t depth = 0; depth < spec.layers.size(); depth++) {
      const size_t width = spec.layers[depth];
      const Layer layer{keepInFrame(units * padded(width)), keepInDelta(units * padded(width)),
                        padded(width)};
      const Map shape =
          depth == 0 ? inputMap(1, width) : Map{.rows = width, .columns = spec.layers[depth - 1]};
      const std::string name = "layers." + std::to_string(depth);
      for (size_t column = 0; column < units; column++) {
        const size_t operand =
            depth == 0 ? inputAt() : layers_.back().features + column * layers_.back().stride;
        const PlacedMap& map =
            layout.add(shape, name + ".weight", name + ".bias", depth > 0, ptrdiff_t(column));
        terms.push_back({&map, operand, layer.deltas + column * layer.stride});
      }
      layers_.push_back(layer);
    }
    squashedAt_ = keepInFrame(stride);
    headDeltaAt_ = keepInDelta(stride);
    head_ = &addSparseMap(arena, {.columns = spec.layers.back()}, "head.weight", "head.bias");
    self_ = &addSparseMap(arena, {.columns = 1}, "head.recurrent", "");
    terms.push_back({head_, layers_.back().features, headDeltaAt_});
    terms.push_back({self_, 0, headDeltaAt_});
    if (spec.sparse) {
      lateral_ = &addSparseMap(arena, {.columns = spec.fanIn}, "head.lateral", "");
      terms.push_back({lateral_, layers_.back().features, headDeltaAt_});
    }
    arena.reserve(scratch_, double(stride));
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

  void forward(const float* weights, Rows frames, Rows next, size_t count) const override {
    const Term* term = terms.data();
    for (const Layer& layer : layers_) {
      for (size_t column = 0; column < units; column++, term++) {
        term->map->forward(weights, frames + term->operand, frames + (layer.features + column * layer.stride),
                           count);
      }
      for (size_t i = 0; i < count; i++) {
        float* features = frames[i] + layer.features;
        for (size_t j = 0; j < units * layer.stride; j += kLanes)
          store(features + j, activate(spec.activation, load(features + j)));
      }
    }
    for (; term != terms.data() + terms.size(); term++) {
      term->map->forward(weights, frames + term->operand, frames + squashedAt_, count, term->map != head_);
    }
    for (size_t i = 0; i < count; i++) {
      for (size_t u = 0; u < stride; u += kLanes) {
        V drive = load(frames[i] + squashedAt_ + u);
        const V state = top_.step(load(frames[i] + u), drive);
        store(frames[i] + squashedAt_ + u, drive);
        store(next[i] + u, state);
      }
    }
  }

  void backward(Weights weights, Rows frames, Rows flow, Rows deltas, size_t count,
                bool onward) const override {
    backwardThrough(lateral_, weights, frames, flow, deltas, count, onward);
  }

  void push(const float* weights, float* frame, float* tangent) const override {
    self_->push(weights, {tangent}, {scratch_}, 1);
    for (size_t u = 0; u < stride; u += kLanes)
      store(tangent + u, mulAdd(headSlope(frame, u), load(scratch_ + u), kept(tangent, u)));
  }

  // One backward pass from the sum of the states, stopped at the lateral connections (section 4.1).
  void own(const float* weights, float* frame, bool leakOnly, float* deltas, float* decay) const override {
    for (size_t u = 0; u < stride; u += kLanes) store(decay + u, firstLanes(splat(1), ptrdiff_t(units - u)));
    backwardThrough(nullptr, {weights}, {frame}, {decay}, {deltas}, 1, !leakOnly);
  }

 private:
  struct Layer {
    size_t features, deltas;  // offsets of [column][stride] in a frame and a delta row
    size_t stride;
  };

  V kept(const float* state, size_t u) const { return top_.kept(load(state + u)); }
  V headSlope(const float* frame, size_t u) const {
    return ColumnHead::byDrive(load(frame + squashedAt_ + u));
  }

  void backwardThrough(const Map* lateral, Weights weights, Rows frames, Rows flow, Rows deltas, size_t count,
                       bool onward) const {
    const Rows head = deltas + headDeltaAt_, top = deltas + layers_.back().deltas;
    for (size_t i = 0; i < count; i++) {
      clear(deltas[i], headDeltaAt_);
      for (size_t u = 0; u < stride; u += kLanes) {
        store(head[i] + u, load(flow[i] + u) * headSlope(frames[i], u));
        store(flow[i] + u, kept(flow[i], u));
      }
    }
    if (onward) self_->backward(weights.plain, nullptr, head, flow, count);
    head_->backward(weights.plain, nullptr, head, top, count);
    if (lateral != nullptr) lateral->backward(weights.plain, nullptr, head, top, count);
    for (size_t depth = layers_.size(); depth-- > 0;) {
      const Layer& layer = layers_[depth];
      for (size_t i = 0; i < count; i++) {
        float* delta = deltas[i] + layer.deltas;
        const float* features = frames[i] + layer.features;
        for (size_t j = 0; j < units * layer.stride; j += kLanes)
          store(delta + j, load(delta + j) * slope(spec.activation, load(features + j)));
      }
      for (size_t column = 0; depth > 0 && column < units; column++) {
        const Term& term = terms[depth * units + column];
        const Rows below = deltas + (layers_[depth - 1].deltas + column * layers_[depth - 1].stride);
        term.map->backward(weights.plain, term.map->transposeIn(weights.transposed), deltas + term.delta,
                           below, count);
      }
    }
  }

  const ColumnHead top_{spec.residual};
  std::vector<Layer> layers_;
  const PlacedMap *head_, *self_, *lateral_ = nullptr;
  size_t squashedAt_, headDeltaAt_;
  float* scratch_ = nullptr;
};

}  // namespace

std::unique_ptr<Cell> makeColumnar(const CellSpec& spec, Arena& arena) {
  if (spec.layers.empty()) throw std::invalid_argument("a column needs at least one layer");
  return std::make_unique<Columnar>(spec, arena);
}

}  // namespace tg::TG_SET

#pragma once

#include "cells/cell.h"

namespace tg::TG_SET {

// From a cell's state to a prediction and its loss: hidden layers, if any, then a linear one. It works in
// rows of `rowSize` floats, one for each stream, which hold every layer's values and deltas.
class Readout {
 public:
  Readout(const ReadoutSpec& spec, const Cell& cell);

  void forward(const float* weights, Rows states, Rows work, size_t count) const;

  // Probabilities under cross-entropy.
  const float* prediction(const float* work) const { return work + predictionAt_; }
  const float* features(const float* work) const { return work; }
  // The loss's derivative by the outputs, before any softmax.
  float* error(float* work) const { return work + layers_.back().delta; }

  // Sets error() and returns the loss. `weight` has a factor for each entry of `target`.
  double score(float* work, const float* target, const float* weight) const;

  // Takes error() back to the states.
  void backward(Weights weights, Rows work, Rows flow, size_t count) const;

  void accumulate(float* gradient, Rows work, size_t count, Pool& pool) const;

  // Hands one row's gradient to `sink`.
  template <class Sink>
  TG_INLINE void gradientTo(const float* work, Sink&& sink) const {
    for (const Layer& layer : layers_)
      outerProduct(*layer.map, work + layer.delta, work + layer.input, 0, layer.map->planeTiles(), sink);
  }

  const ReadoutSpec& spec;
  Layout layout;
  size_t rowSize = 0;

 private:
  struct Layer {
    const PlacedMap* map;
    size_t input, inputDelta, output, delta;
  };
  size_t keep(size_t size) { return (rowSize += padded(size)) - padded(size); }
  void softmax(float* work) const;

  const Cell& cell_;
  std::vector<Layer> layers_;
  size_t predictionAt_, logSumAt_ = 0;
};

}  // namespace tg::TG_SET

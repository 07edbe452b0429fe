#include "engine/readout.h"

#include "kernels/losses.h"

namespace tg::TG_SET {

Readout::Readout(const ReadoutSpec& spec, const Cell& cell) : spec(spec), cell_(cell) {
  size_t width = cell.featurePlanes * cell.units;
  // Planes of features lie end to end, so the last vector of the last one may reach past the padding.
  const size_t room = (cell.featurePlanes - 1) * cell.units + cell.stride;
  size_t input = keep(room), inputDelta = keep(room);
  for (size_t depth = 0; depth <= spec.layers.size(); depth++) {
    const bool last = depth == spec.layers.size();
    const size_t rows = last ? spec.outputs : spec.layers[depth];
    const std::string name = last ? "readout" : "readout.layers." + std::to_string(depth);
    layers_.push_back({&layout.add(Map::layer(rows, width), name + ".weight", name + ".bias", true), input,
                       inputDelta, keep(rows), keep(rows)});
    input = layers_.back().output;
    inputDelta = layers_.back().delta;
    width = rows;
  }
  predictionAt_ = input;
  if (spec.loss == ReadoutSpec::Loss::kCrossEntropy) {
    predictionAt_ = keep(spec.outputs);
    logSumAt_ = keep(2);
  }
}

void Readout::forward(const float* weights, Rows states, Rows work, size_t count) const {
  for (size_t i = 0; i < count; i++) {
    for (size_t plane = 0; plane < cell_.featurePlanes; plane++) {
      for (size_t u = 0; u < cell_.stride; u += kLanes) {
        store(work[i] + plane * cell_.units + u,
              activate(cell_.featureActivation, load(states[i] + plane * cell_.stride + u)));
      }
    }
  }
  for (const Layer& layer : layers_) {
    layer.map->forward(weights, work + layer.input, work + layer.output, count);
    for (size_t i = 0; i < count && &layer != &layers_.back(); i++) {
      float* y = work[i] + layer.output;
      for (size_t j = 0; j < layer.map->stride(); j += kLanes)
        store(y + j, activate(spec.activation, load(y + j)));
    }
  }
  for (size_t i = 0; i < count && spec.loss == ReadoutSpec::Loss::kCrossEntropy; i++) softmax(work[i]);
}

// Keeps the largest logit and the sum of the exponentials, from which the loss is exact however small a
// probability.
void Readout::softmax(float* work) const {
  const float* logits = work + layers_.back().output;
  float* probabilities = work + predictionAt_;
  const size_t whole = spec.outputs / kLanes * kLanes;
  V tops = splat(logits[0]);
  for (size_t j = 0; j < whole; j += kLanes) tops = max(tops, load(logits + j));
  float top = tops[0];
  for (int lane = 1; lane < kLanes; lane++) top = max(top, tops[lane]);
  for (size_t j = whole; j < spec.outputs; j++) top = max(top, logits[j]);
  V totals{};
  for (size_t j = 0; j < spec.outputs; j += kLanes) {
    const V grown = firstLanes(exp(load(logits + j) - top), ptrdiff_t(spec.outputs - j));
    store(probabilities + j, grown);
    totals += grown;
  }
  const float total = sum(totals);
  for (size_t j = 0; j < spec.outputs; j += kLanes) store(probabilities + j, load(probabilities + j) / total);
  work[logSumAt_] = top;
  work[logSumAt_ + 1] = total;
}

double Readout::score(float* work, const float* target, const float* weight) const {
  const float* predicted = prediction(work);
  float* delta = error(work);
  if (spec.loss == ReadoutSpec::Loss::kCrossEntropy) {
    const size_t label = heldIndex(*target, spec.outputs);
    for (size_t j = 0; j < spec.outputs; j += kLanes) store(delta + j, *weight * load(predicted + j));
    delta[label] -= *weight;
    return *weight * (double(work[logSumAt_]) - work[layers_.back().output + label] +
                      ::log(double(work[logSumAt_ + 1])));
  }
  double total = 0;
  for (size_t j = 0; j < spec.outputs; j++) {
    const double miss = double(predicted[j]) - target[j];
    const double direction = lossSlope(spec.loss, miss, spec.quantiles.empty() ? 0 : spec.quantiles[j]);
    delta[j] = float(weight[j] * direction);
    total += weight[j] * lossValue(spec.loss, miss, direction);
  }
  return total;
}

void Readout::backward(Weights weights, Rows work, Rows flow, size_t count) const {
  for (size_t depth = layers_.size(); depth-- > 0;) {
    const Layer& layer = layers_[depth];
    const size_t width = padded(layer.map->columns);
    for (size_t i = 0; i < count; i++) clear(work[i] + layer.inputDelta, width);
    layer.map->backward(weights.plain, layer.map->transposeIn(weights.transposed), work + layer.delta,
                        work + layer.inputDelta, count);
    for (size_t i = 0; i < count; i++) {
      float* delta = work[i] + layer.inputDelta;
      const Activation activation = depth > 0 ? spec.activation : cell_.featureActivation;
      for (size_t j = 0; j < width && activation != Activation::kIdentity; j += kLanes) {
        store(delta + j, load(delta + j) * slope(activation, load(work[i] + layer.input + j)));
      }
    }
  }
  for (size_t i = 0; i < count; i++) {
    for (size_t plane = 0; plane < cell_.states; plane++) {
      for (size_t u = 0; u < cell_.stride; u += kLanes) {
        const V delta = plane < cell_.featurePlanes
                            ? load(work[i] + layers_[0].inputDelta + plane * cell_.units + u)
                            : V{};
        store(flow[i] + plane * cell_.stride + u, firstLanes(delta, ptrdiff_t(cell_.units - u)));
      }
    }
  }
}

void Readout::accumulate(float* gradient, Rows work, size_t count, Pool& pool) const {
  for (const Layer& layer : layers_) {
    pool.split(layer.map->planeTiles(), count * layer.map->columns, [&](size_t first, size_t last) {
      layer.map->accumulate(gradient, work + layer.delta, work + layer.input, count, first, last);
    });
  }
}

}  // namespace tg::TG_SET

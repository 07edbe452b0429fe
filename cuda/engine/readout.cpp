#include "cuda/engine/readout.h"

namespace tg::gpu {

Readout::Readout(const EngineSpec& spec, const Cell& cell, Memory& memory)
    : spec_(spec.readout),
      cell_(cell),
      streams_(spec.batch),
      features_(cell.featurePlanes * cell.units),
      fetched_(spec.batch) {
  size_t input = 0, width = features_;
  for (size_t depth = 0; depth <= spec_.layers.size(); depth++) {
    const bool last = depth == spec_.layers.size();
    const size_t rows = last ? spec_.outputs : spec_.layers[depth];
    const std::string name = last ? "readout" : "readout.layers." + std::to_string(depth);
    layout.add(
        {.rows = rows, .columns = width, .units = rows, .operand = input, .delta = input + width - features_},
        name + ".weight", name + ".bias");
    input += width;
    width = rows;
  }
  const double streams = double(streams_), outputs = double(spec_.outputs);
  outputs_.loss = spec_.loss;
  outputs_.count = uint32_t(spec_.outputs);
  memory.reserve(values_, streams, input + width);
  memory.reserve(deltas_, streams, input + width - features_);
  memory.reserve(outputs_.predictions, streams * outputs);
  memory.reserve(outputs_.logSums, streams);
  memory.reserve(targets_, streams * outputs);
  memory.reserve(factors_, streams * double(spec_.targetWidth()));
  memory.reserve(quantiles_, double(spec_.quantiles.size()));
  memory.reserve(scores_, streams);
}

void Readout::prepare() {
  upload(quantiles_, spec_.quantiles);
  outputs_.values = values_ + (features_ + layout.maps.back().delta);
}

void Readout::forward(const float* weights, Rows states, uint32_t* diverged) const {
  launch(streams_ * features_, Activate{cell_.featureActivation, states, values_, features_});
  for (const Map& map : layout.maps) {
    const Rows y = values_ + (features_ + map.delta);
    gpu::forward(map, weights, values_, y, streams_);
    if (&map != &layout.maps.back()) launch(streams_ * map.rows, Activate{spec_.activation, y, y, map.rows});
  }
  launch(streams_, Predict{outputs_, states, uint32_t(cell_.stateSize()), diverged});
}

Score Readout::score(const float* targets, const float* factors, bool given) {
  upload(targets_, targets, streams_ * (given ? spec_.outputs : spec_.targetWidth()));
  if (!given) upload(factors_, factors, streams_ * spec_.targetWidth());
  launch(streams_, ScoreStream{outputs_, given, targets_, factors_, quantiles_,
                               deltas_ + layout.maps.back().delta, scores_});
  download(fetched_.data(), scores_, streams_);
  Score total{};
  for (const Score& score : fetched_) {
    total.loss += score.loss;
    total.errorSquare += score.errorSquare;
  }
  return total;
}

void Readout::backward(const float* weights, Rows flow, float* gradient) const {
  for (size_t depth = layout.maps.size(); depth-- > (flow.data != nullptr ? 0 : 1);) {
    const Map& map = layout.maps[depth];
    const Rows below = depth > 0 ? deltas_ + layout.maps[depth - 1].delta : flow;
    const Activation activation = depth > 0 ? spec_.activation : cell_.featureActivation;
    gpu::backward(map, weights, deltas_, below, streams_);
    if (activation != Activation::kIdentity)
      launch(streams_ * map.columns,
             ThroughActivation{activation, {values_ + map.operand}, below, map.columns});
  }
  layout.accumulate(gradient, deltas_, values_, streams_);
}

}  // namespace tg::gpu

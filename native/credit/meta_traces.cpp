// Master-User through a readout that learns by LMS at every step. meta_step.h has the equations.
#include <stdexcept>

#include "credit/meta_step.h"
#include "credit/own_traces.h"

namespace tg::TG_SET {
namespace {

class MetaTraces final : public OwnTraces {
 public:
  MetaTraces(Model& model, Tape& tape)
      : OwnTraces(model, tape), copies_(model.spec.readout.outputs * cell.featurePlanes) {
    model.arena.reserve(meta_, double(copies_) * double(cell.layout.size));
    for (float** planes : {&features_, &readoutRow_}) model.arena.reserve(*planes, double(cell.stateSize()));
  }

  bool fuses() const override { return false; }

  bool consume(To destination) override {
    OwnTraces::consume(destination);  // adds the e·wᵢ·J part
    if (destination == To::kNowhere) return true;
    const Map& readout = model.readout.layout.maps[0];
    for (size_t output = 0; output < readout.rows; output++) {
      for (size_t j = 0; j < readout.columns; j++) {
        const size_t at = j / cell.units * cell.stride + j % cell.units;
        features_[at] = model.readout.features(model.work[0])[j];
        readoutRow_[at] = model.readoutWeights()[readout.at(0, output, j)];
      }
      for (const PlacedMap& map : cell.layout.maps)
        advance(map, model.readout.error(model.work[0])[output],
                meta_ + output * cell.featurePlanes * cell.layout.size);
    }
    // The readout's gradient, e·h, is already stored. LMS takes it before the optimizer can.
    addScaled(model.readoutWeights(), -model.spec.rule.metaRate, model.readoutGradient(),
              model.readout.layout.size);
    clear(model.readoutGradient(), model.readout.layout.size);
    return allFinite(model.readoutWeights(), model.readout.layout.size);
  }

  void reset(size_t stream) override {
    OwnTraces::reset(stream);
    clear(meta_, copies_ * cell.layout.size);
  }

  void list(Inventory& inventory) override {
    OwnTraces::list(inventory);
    inventory.shaped("readout_influence", meta_, copies_, cell.layout);
  }

 private:
  void advance(const PlacedMap& map, float error, float* meta) const {
    const size_t planes = cell.featurePlanes, size = cell.layout.size;
    for (size_t at = map.offset; at < map.offset + map.size(); at += kLanes) {
      const size_t row = (at - map.offset) / map.tileSize() * kLanes;
      MetaStep<V> step{};
      for (size_t f = 0; f < planes; f++) {
        step.feature[f] = ofUnits(features_ + f * cell.stride, map, row);
        step.readout[f] = ofUnits(readoutRow_ + f * cell.stride, map, row);
        const V influence = slope(cell.featureActivation, step.feature[f]) * load(traces(0) + f * size + at);
        step.influence[f] =
            map.owner < 0 ? firstLanes(influence, ptrdiff_t(cell.units - row % cell.stride)) : influence;
        step.meta[f] = load(meta + f * size + at);
      }
      store(model.gradient + at, load(model.gradient + at) + step.advance(error, model.spec.rule.metaRate));
      for (size_t f = 0; f < planes; f++) store(meta + f * size + at, step.meta[f]);
    }
  }

  const size_t copies_;
  float *meta_ = nullptr, *features_ = nullptr, *readoutRow_ = nullptr;
};

}  // namespace

std::unique_ptr<Rule> makeMetaTraces(Model& model, Tape& tape) {
  if (tape.rows != 1 || !model.spec.readout.layers.empty())
    throw std::invalid_argument("the meta-gradient needs one stream and a linear readout");
  return std::make_unique<MetaTraces>(model, tape);
}

}  // namespace tg::TG_SET

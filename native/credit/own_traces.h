#pragma once

#include "credit/rule.h"

namespace tg::TG_SET {

// Each weight's influence on its own unit alone: SnAp-1, Master-User, RFLO, and all of RTRL where units are
// independent. Trace, gradient and optimizer are one pass over the weights.
class OwnTraces : public Rule {
 public:
  OwnTraces(Model& model, Tape& tape);

  void prepare() override;
  bool fuses() const override { return true; }
  bool consume(To destination) override;
  void read() override;
  void reset(size_t stream) override;
  void list(Inventory& inventory) override;

 protected:
  // [states] arrays in the layout of the cell's weights.
  float* traces(size_t stream) const { return traces_ + stream * cell.states * cell.layout.size; }

  // For the rows of a map from `row` on, their units' entries of a plane.
  TG_INLINE V ofUnits(const float* plane, const PlacedMap& map, size_t row) const {
    return map.owner < 0 ? load(plane + uint32_t(row) % uint32_t(cell.stride)) : splat(plane[map.owner]);
  }

 private:
  template <int kStates, class Sink>
  bool advance(size_t stream, const Term& term, size_t first, size_t last, Sink sink) const;

  float *traces_ = nullptr, *deltas_ = nullptr, *decay_ = nullptr;
  float *identity_ = nullptr, *fixedDecay_ = nullptr;  // in the shape of the decay
};

}  // namespace tg::TG_SET

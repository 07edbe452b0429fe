#pragma once

#include "engine/readout.h"
#include "kernels/optimizer.h"

namespace tg::TG_SET {

// What an engine and its credit rule share. The weights and the gradient hold the cell's layout, then the
// readout's.
struct Model {
  explicit Model(const EngineSpec& spec);

  // Reserves `count` rows of `size` floats. Long rows get a spare vector, so that they fall on different
  // cache sets.
  void reserve(Rows& rows, double count, size_t size);

  float* readoutWeights() const { return weights + cell->layout.size; }
  float* readoutGradient() const { return gradient + cell->layout.size; }
  // With transposes where `rows` streams make them pay. A user of those must have called keepTransposes().
  Weights cellWeights(size_t rows);
  Weights readoutWeights(size_t rows);
  void keepTransposes(size_t cellRows, size_t readoutRows);
  void weightsMoved() { cellTransposed_.fresh = readoutTransposed_.fresh = false; }

  // Adds a scored row's ‖error‖² to what ObGD will read.
  void noteError(float* work) {
    if (spec.optimizer.kind == OptimizerSpec::Kind::kObgd)
      *errorSquare += dot(readout.error(work), readout.error(work), padded(spec.readout.outputs));
  }

  uint32_t draw(size_t index) const {
    uint32_t word;
    __builtin_memcpy(&word, io + port.draws + index, sizeof word);
    return word;
  }

  const EngineSpec spec;
  const Port port;
  Arena arena;
  Pool pool;
  const std::unique_ptr<Cell> cell;
  const Readout readout;
  const size_t size;
  const size_t trainedFrom;  // the optimizer's first weight: past the cell's, if that is frozen
  Optimizer optimizer;
  float* io = nullptr;
  float* weights = nullptr;
  float* gradient = nullptr;  // null where every gradient goes straight to the optimizer
  float* errorSquare = nullptr;
  Rows state;  // of each stream
  Rows work;   // the readout's, for each stream

 private:
  struct Transposed {
    float* data = nullptr;
    bool reserved = false, fresh = false;
  };
  Weights withTransposes(const Layout& layout, const float* plain, Transposed& transposed, size_t rows);

  Transposed cellTransposed_, readoutTransposed_;
};

// Calls body(term, first, last) with the tiles of every term, shared out among the threads by unit. `cost` is
// the work for one vector of weights.
template <class Body>
void splitTerms(Model& model, size_t cost, Body&& body) {
  const Cell& cell = *model.cell;
  const size_t unitCost = model.pool.threads() > 1 ? cost * cell.layout.size / kLanes / cell.units : 0;
  model.pool.split(cell.units, unitCost, [&](size_t begin, size_t end) {
    for (const Term& term : cell.terms) {
      const ptrdiff_t owner = term.map->owner;
      if (owner < 0 && padded(begin) < padded(end)) body(term, padded(begin) / kLanes, padded(end) / kLanes);
      if (owner >= ptrdiff_t(begin) && owner < ptrdiff_t(end)) body(term, size_t{0}, term.map->planeTiles());
    }
  });
}

}  // namespace tg::TG_SET

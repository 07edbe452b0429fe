#include "engine/model.h"

namespace tg::TG_SET {

Model::Model(const EngineSpec& given)
    : spec(given),
      port(spec),
      pool(spec.threads),
      cell(makeCell(spec.cell, arena)),
      readout(spec.readout, *cell),
      size(cell->layout.size + readout.layout.size),
      trainedFrom(spec.rule.kind == RuleSpec::Kind::kFrozen ? cell->layout.size : 0),
      optimizer(spec.optimizer, size - trainedFrom, arena) {
  arena.reserve(weights, double(size));
  arena.reserve(errorSquare, 1);
  reserve(state, double(spec.batch), cell->stateSize());
  reserve(work, double(spec.batch), readout.rowSize);
}

void Model::reserve(Rows& rows, double count, size_t size) {
  rows.stride = size % 256 == 0 ? size + 16 : size;
  arena.reserve(rows.data, count * double(rows.stride));
}

void Model::keepTransposes(size_t cellRows, size_t readoutRows) {
  const auto keep = [&](Transposed& transposed, const Layout& layout, size_t rows) {
    if (rows < kRowsWorthTransposing || transposed.reserved) return;
    arena.reserve(transposed.data, double(layout.transposedSize));
    transposed.reserved = true;
  };
  keep(cellTransposed_, cell->layout, cellRows);
  keep(readoutTransposed_, readout.layout, readoutRows);
}

Weights Model::withTransposes(const Layout& layout, const float* plain, Transposed& transposed, size_t rows) {
  if (rows < kRowsWorthTransposing) return {plain};
  if (!transposed.fresh) layout.transpose(plain, transposed.data, pool);
  transposed.fresh = true;
  return {plain, transposed.data};
}

Weights Model::cellWeights(size_t rows) {
  return withTransposes(cell->layout, weights, cellTransposed_, rows);
}

Weights Model::readoutWeights(size_t rows) {
  return withTransposes(readout.layout, readoutWeights(), readoutTransposed_, rows);
}

}  // namespace tg::TG_SET

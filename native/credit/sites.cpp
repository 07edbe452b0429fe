#include "credit/sites.h"

#include <new>

namespace tg::TG_SET {

Sites::Sites(Model& model, size_t count)
    : cell_(*model.cell), count_(count), termsOf_(cell_.layout.maps.size()) {
  for (const Term& term : cell_.terms) {
    termsOf_[term.map->index].push_back(&term);
    if (termsOf_[term.map->index].size() > uses_) uses_ = termsOf_[term.map->index].size();
  }
  for (int32_t** table : {&weightAt_, &unit_}) model.arena.reserve(*table, double(count));
  for (int32_t** table : {&deltaAt_, &operandAt_}) model.arena.reserve(*table, double(count) * double(uses_));
  model.arena.reserve(operands_, double(cell_.frameSize + 1 + cell_.spec.inputs));
}

void Sites::empty() {
  if (cell_.layout.size + cell_.frameSize > INT32_MAX / 2) throw std::bad_alloc();
  for (size_t i = 0; i < count_; i++) weightAt_[i] = unit_[i] = -1;
  for (size_t i = 0; i < count_ * uses_; i++) deltaAt_[i] = operandAt_[i] = -1;
  operands_[cell_.frameSize] = 1;
}

void Sites::put(size_t column, const PlacedMap& map, size_t plane, size_t row, size_t k) {
  weightAt_[column] = int32_t(map.at(plane, row, k));
  unit_[column] = int32_t(map.unitOf(row));
  for (const Term* term : termsOf_[map.index]) {
    ptrdiff_t operand = ptrdiff_t(term->operand + k);
    if (k == map.columns) {
      operand = ptrdiff_t(cell_.frameSize);
    } else if (map.kind == Map::Kind::kSymbol) {
      operand = ptrdiff_t(cell_.frameSize + 1 + k);
    } else if (map.kind == Map::Kind::kSparse) {
      operand = map.source(row, k) < 0 ? -1 : ptrdiff_t(term->operand) + map.source(row, k);
    }
    deltaAt_[column] = int32_t(term->delta + plane * map.stride() + row);
    operandAt_[column] = int32_t(operand);
    column += count_;
  }
}

void Sites::read(const float* frame) {
  copy(operands_, frame, cell_.frameSize);
  if (!cell_.spec.symbols) return;
  float* oneHot = operands_ + cell_.frameSize + 1;
  clear(oneHot, cell_.spec.inputs);
  oneHot[heldIndex(frame[cell_.inputAt()], cell_.spec.inputs)] = 1;
}

}  // namespace tg::TG_SET

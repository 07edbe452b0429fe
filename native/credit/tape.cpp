#include "credit/tape.h"

namespace tg::TG_SET {
namespace {

// Deep enough for a product to hide the traffic of the gradient, and small enough for its deltas to stay in
// cache.
constexpr size_t kChunkRows = 128;

}  // namespace

Tape::Tape(Model& model, size_t capacity, size_t rows)
    : capacity(capacity), rows(rows), model_(model), cell_(*model.cell) {
  const double count = double(capacity) * double(rows);
  model.reserve(frames_, count, cell_.frameSize);
  model.reserve(cotangents_, count, cell_.stateSize());
  model.arena.reserve(carries_, count);
}

void Tape::enableBackward() {
  chunk_ = (kChunkRows + rows - 1) / rows;
  if (chunk_ > capacity) chunk_ = capacity;
  model_.reserve(deltas_, double(chunk_ * rows), cell_.deltaSize);
  model_.keepTransposes(rows, 0);
}

void Tape::forward(size_t step, Rows states, size_t first, size_t last) const {
  for (size_t i = first; i < last; i++) {
    copy(frames(step)[i], states[i], cell_.stateSize());
    clear(cotangents(step)[i], cell_.stateSize());
  }
  cell_.forward(model_.weights, frames(step).from(first), states.from(first), last - first);
}

void Tape::backward(const Pass& pass) {
  const size_t count = pass.stream < 0 ? rows : 1, base = pass.stream < 0 ? 0 : size_t(pass.stream);
  const size_t stateSize = cell_.stateSize();
  const Weights weights = model_.cellWeights(count);
  for (size_t end = length; end > 0;) {
    const size_t begin = end > chunk_ ? end - chunk_ : 0;
    model_.pool.split(count, (end - begin) * cell_.layout.size / kLanes, [&](size_t first, size_t last) {
      for (size_t step = end; step-- > begin;) {
        for (size_t i = first; i < last && pass.scored; i++)
          addScaled(pass.flow[i], 1, cotangents(step)[base + i], stateSize);
        const Rows deltas = deltas_.from((step - begin) * count + first);
        cell_.backward(weights, frames(step).from(base + first), pass.flow.from(first), deltas, last - first,
                       step > 0 || pass.onward);
        for (size_t i = first; i < last; i++) {
          const float carry = carries(step)[base + i];
          if (carry == 0) clear(pass.flow[i], stateSize);
          if (carry != 0 && carry != 1) blend(pass.flow[i], carry, 0, pass.flow[i], stateSize);
        }
      }
    });
    const Rows operands{frames(begin)[base], frames_.stride * (rows / count)};
    const size_t depth = (end - begin) * count;
    splitTerms(model_, depth, [&](const Term& term, size_t first, size_t last) {
      term.map->accumulate(pass.gradient, deltas_ + term.delta, operands + term.operand, depth, first, last);
    });
    end = begin;
  }
}

void Tape::list(Inventory& inventory) {
  inventory.counter("open", length, double(capacity));
  const size_t count = length * rows;
  inventory.states("open.state", frames_, count, cell_);
  inventory.plain("open.input", frames_.data != nullptr ? frames_ + cell_.inputAt() : frames_, count,
                  cell_.spec.inputWidth());
  inventory.states("open.cotangent", cotangents_, count, cell_);
  inventory.plain("open.carry", {carries_}, 1, count);
}

void Tape::rebuild(Rows scratch) const {
  for (size_t step = 0; step < length; step++) cell_.forward(model_.weights, frames(step), scratch, rows);
}

}  // namespace tg::TG_SET

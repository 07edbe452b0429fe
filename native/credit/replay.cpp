#include "credit/replay.h"

namespace tg::TG_SET {

Replay::Replay(Model& model, Tape& tape)
    : Rule(model, tape),
      spec_(model.spec.rule),
      capacity_(spec_.buffer + spec_.window),
      rows_(spec_.samples * tape.rows),
      inputAt_(cell.stateSize()),
      targetAt_(inputAt_ + cell.spec.inputWidth()),
      weightAt_(targetAt_ + model.spec.readout.targetWidth()),
      carryAt_(weightAt_ + model.spec.readout.targetWidth()),
      again_(model, spec_.window, rows_) {
  again_.enableBackward();
  again_.length = spec_.window;
  model.keepTransposes(rows_, rows_);
  model.reserve(history_, double(capacity_) * double(tape.rows), padded(carryAt_ + 1));
  model.reserve(states_, double(rows_), cell.stateSize());
  model.reserve(flows_, double(rows_), cell.stateSize());
  model.reserve(work_, double(rows_), model.readout.rowSize);
  model.arena.reserve(ages_, double(rows_));
}

void Replay::stepped() {
  steps_++;
  for (size_t stream = 0; stream < tape.rows; stream++) {
    float* newest = entry(0, stream);
    copy(newest, model.state[stream], cell.stateSize());
    copy(newest + inputAt_, tape.frames(0)[stream] + cell.inputAt(), targetAt_ - inputAt_);
    clear(newest + targetAt_, carryAt_ - targetAt_);
    newest[carryAt_] = tape.carries(0)[stream];
  }
}

void Replay::scored() {
  const size_t width = weightAt_ - targetAt_;
  for (size_t stream = 0; stream < tape.rows; stream++) {
    copy(entry(0, stream) + targetAt_, model.io + model.port.target + stream * width, width);
    copy(entry(0, stream) + weightAt_, model.io + model.port.weight + stream * width, width);
  }
}

// ŝᵢ = f(…f(s_{i−T}, o_{i−T+1})…, oᵢ)
void Replay::runAgain(size_t first, size_t last) {
  for (size_t row = first; row < last; row++)
    copy(states_[row], entry(age(row) + spec_.window, row % tape.rows), cell.stateSize());
  for (size_t step = 0; step < spec_.window; step++) {
    for (size_t row = first; row < last; row++) {
      const float* stored = entry(age(row) + spec_.window - 1 - step, row % tape.rows);
      copy(again_.frames(step)[row] + cell.inputAt(), stored + inputAt_, targetAt_ - inputAt_);
      again_.carries(step)[row] = stored[carryAt_];
      if (stored[carryAt_] == 0) clear(states_[row], cell.stateSize());
    }
    again_.forward(step, states_, first, last);
  }
}

void Replay::read() {
  for (size_t row = 0; row < rows_; row++) {
    ages_[row] = 0;
    clear(flows_[row], cell.stateSize());
  }
  runAgain(0, rows_);
  copy(flows_[0], tape.cotangents(0)[0], cell.stateSize());
  again_.backward({.flow = flows_, .gradient = model.gradient, .scored = false});
}

void Replay::forget() {
  steps_ = 0;
  clear(history_.data, capacity_ * tape.rows * history_.stride);
}

void Replay::replay() {
  const size_t stateSize = cell.stateSize();
  const float share = 1.0f / float(spec_.samples);
  for (size_t row = 0; row < rows_; row++) ages_[row] = uint32_t(model.draw(row) % spec_.buffer);
  const Weights readoutWeights = model.readoutWeights(rows_);
  model.pool.split(rows_, spec_.window * model.size / kLanes, [&](size_t first, size_t last) {
    runAgain(first, last);
    model.readout.forward(model.readoutWeights(), states_.from(first), work_.from(first), last - first);
    for (size_t row = first; row < last; row++) {
      const float* stored = entry(age(row), row % tape.rows);
      model.readout.score(work_[row], stored + targetAt_, stored + weightAt_);
      float* error = model.readout.error(work_[row]);
      blend(error, share, 0, error, padded(model.spec.readout.outputs));
    }
    model.readout.backward(readoutWeights, work_.from(first), flows_.from(first), last - first);
    for (size_t row = first; row < last; row++) {
      addScaled(states_[row], -1, entry(age(row), row % tape.rows), stateSize);  // now ŝᵢ − sᵢ
      addScaled(flows_[row], share * spec_.penalty, states_[row], stateSize);
    }
  });
  for (size_t row = 0; row < rows_; row++) model.noteError(work_[row]);
  model.readout.accumulate(model.readoutGradient(), work_, rows_, model.pool);
  again_.backward(
      {.flow = flows_, .gradient = model.gradient, .scored = false, .onward = spec_.stateRate > 0});
  // A stored state is a variable of one sample's loss, so its step is not shared out.
  for (size_t row = 0; row < rows_ && spec_.stateRate > 0; row++) {
    addScaled(entry(age(row) + spec_.window, row % tape.rows), -spec_.stateRate / share, flows_[row],
              stateSize);
    addScaled(entry(age(row), row % tape.rows), spec_.stateRate * spec_.penalty, states_[row], stateSize);
  }
}

void Replay::list(Inventory& inventory) {
  inventory.counter("replay.steps", steps_);
  const size_t count = (steps_ < capacity_ ? steps_ : capacity_) * tape.rows;
  inventory.states("replay.state", history_, count, cell);
  inventory.plain("replay.observation", history_.data != nullptr ? history_ + inputAt_ : history_, count,
                  carryAt_ + 1 - inputAt_);
}

}  // namespace tg::TG_SET

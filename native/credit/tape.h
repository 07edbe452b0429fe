#pragma once

#include "engine/inventory.h"
#include "engine/model.h"

namespace tg::TG_SET {

// The frames of the steps that no rule has consumed yet, for `rows` streams side by side, and backpropagation
// through them. A forward rule's tape is one step long.
class Tape {
 public:
  Tape(Model& model, size_t capacity, size_t rows);

  // Reserves what backward() needs.
  void enableBackward();

  Rows frames(size_t step) const { return frames_.from(step * rows); }
  // The derivative of that step's own loss by the state after it.
  Rows cotangents(size_t step) const { return cotangents_.from(step * rows); }
  // The factor on the flow from that step into the one before: 0 at a reset, and ARTBP's 1/(1 − c).
  float* carries(size_t step) const { return carries_ + step * rows; }

  // Records `step` for the streams [first, last), whose inputs and carries are set, and advances their
  // states.
  void forward(size_t step, Rows states, size_t first, size_t last) const;

  // Backpropagates through the open steps and adds to `gradient`. `flow` comes in as a derivative by the last
  // state, and with `onward` leaves as that by the state before the first step. The steps' own losses count
  // if `scored`. With a `stream`, only that row is done, and `flow` is its alone.
  struct Pass {
    Rows flow;
    float* gradient;
    bool scored = true, onward = false;
    ptrdiff_t stream = -1;
  };
  void backward(const Pass& pass);

  // A checkpoint holds each open step's state and input, and rebuild() runs the cell on them again.
  void list(Inventory& inventory);
  void rebuild(Rows scratch) const;

  const size_t capacity, rows;
  size_t length = 0;

 private:
  Model& model_;
  const Cell& cell_;
  Rows frames_, cotangents_, deltas_;
  float* carries_ = nullptr;
  size_t chunk_ = 1;  // the steps whose deltas are kept for one weight-gradient product
};

}  // namespace tg::TG_SET

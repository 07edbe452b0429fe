#pragma once

#include "cells/unit.h"

namespace tg::TG_SET {

// PyTorch's LSTM, with the gates input, forget, candidate and output. The state is h, then c.
struct Lstm {
  static constexpr UnitShape kShape{.name = "lstm", .gates = 4, .states = 2};

  template <class T>
  TG_INLINE static void step(const T* drive, const T* state, T* next, Activation) {
    next[1] = sigmoid(drive[1]) * state[1] + sigmoid(drive[0]) * tanh(drive[2]);
    next[0] = sigmoid(drive[3]) * tanh(next[1]);
  }
};

}  // namespace tg::TG_SET

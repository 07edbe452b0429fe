#pragma once

#include "cells/unit.h"

namespace tg::TG_SET {

// h ← α·f(drive) + (1 − α)·h, with α = σ(leak) learned by each unit (Tallec 2019, eq. 5.5).
struct Leaky {
  static constexpr UnitShape kShape{.name = "leaky", .own = {"leak"}};

  template <class T>
  TG_INLINE static void step(const T* drive, const T* state, T* next, Activation activation) {
    next[0] = state[0] + sigmoid(drive[1]) * (activate(activation, drive[0]) - state[0]);
  }
};

}  // namespace tg::TG_SET

// A unit cell is linear maps followed by a small function of one unit. The cell supplies only that function:
//
//   struct Name {
//     static constexpr UnitShape kShape{...};
//     template <class T> static void step(const T* drive, const T* state, T* next, Activation activation);
//   };
//
// `drive` holds W_ih·x + b_ih + W_hh·h + b_hh for each gate, then the unit's own parameters. Plane 0 of the
// state is h.
#pragma once

#include "cells/dual.h"

namespace tg::TG_SET {

struct UnitShape {
  const char* name;
  int gates = 1;
  int states = 1;  // planes: 1 or 2
  bool split =
      false;  // the drive has the gates' input parts, then their recurrent parts, in place of the sums
  bool recurrent = true;  // whether there are weight_hh and the biases
  // Whether the readout sees the activation of every plane, in place of h.
  bool activatedOutput = false;
  const char* own[2] = {};  // the names of parameters that each unit has one of

  TG_INLINE constexpr int owned() const { return (own[0] != nullptr) + (own[1] != nullptr); }
  TG_INLINE constexpr int firstOwn() const { return split ? 2 * gates : gates; }
  TG_INLINE constexpr int drives() const { return firstOwn() + owned(); }
};

template <class Unit>
constexpr int kDrives = Unit::kShape.drives();
template <class Unit>
constexpr int kStates = Unit::kShape.states;

// One step with derivatives: next[s].by[i] is by drive i, and next[s].by[kDrives + r] by plane r of the
// state.
template <class Unit, class T>
struct Linearised {
  using Number = Dual<T, kDrives<Unit> + kStates<Unit>>;
  Number next[kStates<Unit>];

  TG_INLINE Linearised(const T* drive, const T* state, Activation activation) {
    Number inputs[kDrives<Unit> + kStates<Unit>];
    TG_UNROLL for (int i = 0; i < kDrives<Unit>; i++) inputs[i] = Number::input(drive[i], i);
    TG_UNROLL for (int s = 0; s < kStates<Unit>; s++) inputs[kDrives<Unit> + s] =
        Number::input(state[s], kDrives<Unit> + s);
    Unit::step(inputs, inputs + kDrives<Unit>, next, activation);
  }

  // Σₛ flow[s]·∂next[s]/∂input, for input `index`.
  TG_INLINE T pullBack(const T* flow, int index) const {
    T total = flow[0] * next[0].by[index];
    TG_UNROLL for (int s = 1; s < kStates<Unit>; s++) total = mulAdd(flow[s], next[s].by[index], total);
    return total;
  }
};

}  // namespace tg::TG_SET

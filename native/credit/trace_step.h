#pragma once

#include "kernels/number.h"

namespace tg::TG_SET {

// One weight's trace under SnAp-1 (Menick et al. 2021, eq. 3), which is also Master-User (Javed et al. 2021,
// eq. 4): J ← I + D·J, kept only for the weight's own unit. kStates is the number of planes in that unit's
// state.
template <int kStates, class T>
struct TraceStep {
  T decay[kStates][kStates];  // D: the unit's next state by its own last
  T delta[kStates];           // I = delta·operand
  T cotangent[kStates];       // the loss by the unit's next state

  // Advances the trace, and returns the weight's gradient.
  TG_INLINE T advance(T* trace, T operand) const {
    T next[kStates];
    TG_UNROLL for (int s = 0; s < kStates; s++) {
      next[s] = delta[s] * operand;
      TG_UNROLL for (int r = 0; r < kStates; r++) next[s] = mulAdd(decay[s][r], trace[r], next[s]);
    }
    T gradient = cotangent[0] * next[0];
    TG_UNROLL for (int s = 1; s < kStates; s++) gradient = mulAdd(cotangent[s], next[s], gradient);
    TG_UNROLL for (int s = 0; s < kStates; s++) trace[s] = next[s];
    return gradient;
  }
};

}  // namespace tg::TG_SET

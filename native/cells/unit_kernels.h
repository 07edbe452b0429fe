#pragma once

#include <string_view>

#include "cells/unit.h"

namespace tg::TG_SET {

// A unit's function over arrays. Every array is made of planes of `stride` floats, a whole number of vectors.
// The entries may be the units of one learner or the members of a fleet.
struct UnitKernels {
  UnitShape shape;

  // `next` may be `state`.
  void (*evaluate)(Activation, size_t stride, const float* drive, const float* state, float* next);

  // byDrive is [states][drives] and byState is [states][states]: the derivatives of the next state.
  void (*linearise)(Activation, size_t stride, const float* drive, const float* state, float* byDrive,
                    float* byState);

  // Takes `flow` from the next state back to the drive and, in place, to the state along the unit's own
  // paths.
  void (*pullBack)(Activation, size_t stride, const float* drive, const float* state, float* flow,
                   float* delta);
};

// Null if no unit cell has the name.
const UnitKernels* findUnit(std::string_view name);

}  // namespace tg::TG_SET

#pragma once

#include "kernels/number.h"

namespace tg::TG_SET {

// The derivative of slope() in the output y.
TG_INLINE V slopeChange(Activation activation, V y) {
  if (activation == Activation::kTanh) return -2.0f * y;
  return activation == Activation::kSigmoid ? 1.0f - 2.0f * y : V{};
}

}  // namespace tg::TG_SET

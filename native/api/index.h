#pragma once

#include <cstddef>

#include "kernels/inline.h"

namespace tg {

// An index that came from outside as a float, held inside [0, count).
TG_INLINE size_t heldIndex(float value, size_t count) {
  return value >= 0 && double(value) < double(count) ? size_t(value) : 0;
}

}  // namespace tg

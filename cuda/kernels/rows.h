#pragma once

#include "cuda/device/grid.h"
#include "kernels/number.h"

namespace tg::gpu {

// Rows of floats on the device, `stride` apart. Nothing is padded: a state is [plane][unit].
struct Rows {
  float* data = nullptr;
  size_t stride = 0;

  TG_INLINE float* operator[](size_t row) const { return data + row * stride; }
  TG_INLINE Rows from(size_t row) const { return {data + row * stride, stride}; }
  TG_INLINE Rows operator+(size_t offset) const { return {data + offset, stride}; }
};

// Rows that each stand for `times` rows, for several backward passes through one step.
struct Repeated {
  Rows rows;
  uint32_t times = 1;

  TG_INLINE const float* operator[](size_t row) const { return rows[row / times]; }
  TG_INLINE Repeated operator+(size_t offset) const { return {rows + offset, times}; }
};

// An item of a launch over rows of `width`.
struct Entry {
  size_t row;
  uint32_t column;

  TG_INLINE Entry(size_t item, uint32_t width) : row(item / width), column(uint32_t(item - row * width)) {}
};

// Raises a flag at a number that is not finite. Every writer stores the same word, so their order is free.
TG_DEVICE void watch(float value, uint32_t* diverged) {
  if (!(abs(value) <= 0x1.fffffep127f)) *diverged = 1;
}

}  // namespace tg::gpu

#include "api/least_squares.h"

#include "kernels/number.h"

namespace tg::TG_SET {
namespace {

using Doubles = double __attribute__((vector_size(sizeof(V))));
constexpr size_t kDoubles = kLanes / 2;

// y ← y + scale·x. No sum runs across entries, so every instruction set gives the same bits.
TG_INLINE void addMultiple(double* y, double scale, const double* x, size_t count) {
  size_t i = 0;
  for (Doubles to, from; i + kDoubles <= count; i += kDoubles) {
    __builtin_memcpy(&to, y + i, sizeof to);
    __builtin_memcpy(&from, x + i, sizeof from);
    to += scale * from;
    __builtin_memcpy(y + i, &to, sizeof to);
  }
  for (; i < count; i++) y[i] += scale * x[i];
}

// Rows are worked on from a multiple of this, and not from the diagonal, to keep the loops in whole vectors.
constexpr size_t kBlock = 8;

void add(double* gram, double* moments, size_t stride, const double* x, size_t size, double weight,
         double target) {
  for (size_t i = 0; i < size; i++) {
    const size_t from = i / kBlock * kBlock;
    if (x[i] != 0) addMultiple(gram + i * stride + from, weight * x[i], x + from, size - from);
  }
  addMultiple(moments, weight * target, x, size);
}

// Cholesky's method, a row at a time.
bool factorise(const double* gram, const double* moments, size_t stride, size_t size, double ridge,
               double relative, double* factor, double* z) {
  for (size_t i = 0; i < size; i++) {
    const size_t from = i / kBlock * kBlock;
    double* row = factor + i * stride;
    for (size_t j = from; j < size; j++) row[j] = gram[i * stride + j];
    row[i] += ridge + relative * row[i];
    double right = moments[i];
    for (size_t k = 0; k < i; k++) {
      const double* above = factor + k * stride;
      if (above[i] == 0) continue;
      addMultiple(row + from, -above[i], above + from, size - from);
      right -= above[i] * z[k];
    }
    if (!(row[i] > 0)) return false;
    const double inverse = 1 / sqrt(row[i]);
    for (size_t j = from; j < size; j++) row[j] = j < i ? 0 : row[j] * inverse;
    z[i] = right * inverse;
  }
  return true;
}

}  // namespace

LeastSquaresKernels leastSquaresKernels() { return {add, factorise}; }

}  // namespace tg::TG_SET

// Weighted least squares by the normal equations. A system is a row-major matrix of `stride` columns. Its row
// i holds Σ w·xᵢ·xⱼ for j from i to size − 1; the entries below the diagonal are not used.
#pragma once

#include <cstddef>

#include "runtime/dispatch.h"

namespace tg {

struct LeastSquaresKernels {
  // gram += weight·x·xᵀ and moments += weight·target·x, over the first `size` entries.
  void (*add)(double* gram, double* moments, size_t stride, const double* x, size_t size, double weight,
              double target);
  // Writes U with UᵀU = gram + ridge·I + relative·diag(gram) to `factor`, and z with Uᵀz = moments to `z`.
  // The leading k rows of both are those of the problem with only the first k inputs. Returns false if a
  // pivot is not positive.
  bool (*factorise)(const double* gram, const double* moments, size_t stride, size_t size, double ridge,
                    double relative, double* factor, double* z);
};

TG_FOR_EACH_SET(LeastSquaresKernels leastSquaresKernels())

}  // namespace tg

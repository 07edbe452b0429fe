// Checks of derivatives against central differences of a float64 function, along random directions.
#pragma once

#include <cmath>
#include <functional>

#include "tests/harness.h"

namespace tg::test {

using Doubles = std::vector<double>;
using Score = std::function<double(const Doubles&)>;

inline Doubles widened(const std::vector<float>& values) { return {values.begin(), values.end()}; }

// The derivative of `score` along `direction`, as a function of the point.
inline Score along(const Score& score, const std::vector<float>& direction) {
  return [=](const Doubles& point) {
    constexpr double kStep = 1e-5;
    Doubles ahead = point, behind = point;
    for (size_t i = 0; i < point.size(); i++)
      ahead[i] += kStep * direction[i], behind[i] -= kStep * direction[i];
    return (score(ahead) - score(behind)) / (2 * kStep);
  };
}

inline void checkGradient(const std::vector<float>& gradient, const Score& score,
                          const std::vector<float>& point, const std::string& what) {
  Draws draws(point.size());
  std::vector<float> actual;
  Doubles expected;
  for (int trial = 0; trial < 4; trial++) {
    const std::vector<float> direction = draws.vector(point.size());
    double product = 0;
    for (size_t i = 0; i < point.size(); i++) product += double(gradient[i]) * direction[i];
    actual.push_back(float(product));
    expected.push_back(along(score, direction)(widened(point)));
  }
  checkClose(actual, expected, 2e-4, what);
}

}  // namespace tg::test

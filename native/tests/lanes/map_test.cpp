#include "kernels/map.h"
#include "tests/harness.h"

namespace tg::TG_SET {
namespace {

// Every product of a map against loops over its weights in float64.
void checkMap(Map map, size_t count) {
  test::Draws draws(map.rows * 100 + map.columns);
  const bool symbol = map.kind == Map::Kind::kSymbol, sparse = map.kind == Map::Kind::kSparse;
  const size_t inputs = sparse ? 3 * map.columns : map.columns, width = padded(inputs),
               height = map.outputSize();
  std::vector<int32_t> sources(map.stride() * map.columns, -1);
  map.sources = sources.data();
  for (size_t row = 0; sparse && row < map.rows; row++) {
    for (size_t k = 0; k < map.columns; k++) map.source(row, k) = int32_t(3 * k + draws.below(3));
  }
  std::vector<float> weights(map.size()), x = draws.vector(count * width), delta(count * height);
  for (size_t i = 0; symbol && i < count; i++) x[i * width] = float(draws.below(inputs));
  std::vector<double> y(count * height), dx(count * width), gradient(map.size());
  for (size_t plane = 0; plane < map.planes; plane++) {
    for (size_t row = 0; row < map.rows; row++) {
      for (size_t i = 0; i < count; i++) delta[i * height + plane * map.stride() + row] = draws.uniform();
      for (size_t k = 0; k <= map.columns; k++) {
        const double w = weights[map.at(plane, row, k)] = draws.uniform();
        const size_t input = sparse && k < map.columns ? map.source(row, k) : k;
        for (size_t i = 0; i < count; i++) {
          const size_t out = i * height + plane * map.stride() + row;
          const double z = k == map.columns ? 1 : symbol ? x[i * width] == float(k) : x[i * width + input];
          y[out] += w * z;
          gradient[map.at(plane, row, k)] += delta[out] * z;
          if (k < map.columns) dx[i * width + input] += w * delta[out];
        }
      }
    }
  }
  const std::string what = std::to_string(count) + " by " + std::to_string(map.rows) + "x" +
                           std::to_string(map.columns) + " of kind " + std::to_string(int(map.kind));
  std::vector<float> actual(y.size(), 7);
  map.forward(weights.data(), {x.data(), width}, {actual.data(), height}, count);
  test::checkClose(actual, y, 1e-5, "forward " + what);
  actual.assign(gradient.size(), 0);
  map.accumulate(actual.data(), {delta.data(), height}, {x.data(), width}, count);
  test::checkClose(actual, gradient, 1e-5, "gradient " + what);
  if (symbol) return;
  std::vector<float> transposed(map.transposedSize());
  map.transpose(weights.data(), transposed.data(), 0, width / kLanes);
  for (const float* packed : {static_cast<float*>(nullptr), transposed.data()}) {
    actual.assign(dx.size(), 0);
    map.backward(weights.data(), packed, {delta.data(), height}, {actual.data(), width}, count);
    test::checkClose(actual, dx, 1e-5, "backward " + what);
  }
}

TEST(mapsMatchPlainLoops) {
  for (const size_t rows : {1, 3, 17, 33}) {
    for (const size_t columns : {1, 3, 17, 70}) {
      for (const size_t count : {1, 2, 7, 13}) {
        checkMap(Map::layer(rows, columns), count);
        for (const Map::Kind kind : {Map::Kind::kDense, Map::Kind::kSymbol, Map::Kind::kSparse}) {
          checkMap({.kind = kind, .planes = 3, .rows = rows, .columns = columns}, count);
        }
      }
    }
  }
}

}  // namespace
}  // namespace tg::TG_SET

#include "api/network.h"

#include "runtime/select.h"
#include "tests/derivatives.h"

namespace tg::test {
namespace {

using Kind = LayerSpec::Kind;

// A dense layer is a convolution of one pixel. `w` moves past the layer's parameters.
Doubles affine(LayerSpec layer, const double*& w, const Doubles& x) {
  if (layer.kind == Kind::kDense) layer.input = {1, 1, layer.input.size()};
  const bool upwards = layer.kind == Kind::kConvTranspose;
  const ImageShape image = upwards ? layer.output : layer.input, grid = upwards ? layer.input : layer.output;
  Doubles y(layer.output.size());
  for (size_t g = 0; g < grid.channels; g++) {
    for (size_t c = 0; c < image.channels; c++) {
      for (size_t tap = 0; tap < layer.kernel * layer.kernel; tap++, w++) {
        for (size_t cell = 0; cell < grid.pixels(); cell++) {
          // Positions in the padding wrap round to huge numbers.
          const size_t row = cell / grid.width * layer.stride + tap / layer.kernel - layer.padding;
          const size_t column = cell % grid.width * layer.stride + tap % layer.kernel - layer.padding;
          if (row >= image.height || column >= image.width) continue;
          const size_t inImage = (row * image.width + column) * image.channels + c,
                       inGrid = cell * grid.channels + g;
          y[upwards ? inImage : inGrid] += *w * x[upwards ? inGrid : inImage];
        }
      }
    }
  }
  for (size_t i = 0; i < y.size(); i++) y[i] += w[i % layer.output.channels];
  w += layer.output.channels;
  return y;
}

void normalise(Doubles& x) {
  double mean = 0, variance = 0;
  for (const double entry : x) mean += entry / double(x.size());
  for (const double entry : x) variance += (entry - mean) * (entry - mean) / double(x.size());
  for (double& entry : x) entry = (entry - mean) / std::sqrt(variance + 1e-5);
}

Doubles reference(const NetworkSpec& spec, const Doubles& weights, const Doubles& inputs, size_t rows) {
  Doubles outputs;
  for (size_t row = 0; row < rows; row++) {
    Doubles x(inputs.data() + row * spec.inputs(), inputs.data() + (row + 1) * spec.inputs());
    const double* w = weights.data();
    for (const LayerSpec& layer : spec.layers) {
      if (layer.kind == Kind::kLayerNorm) {
        normalise(x);
      } else if (layer.kind == Kind::kActivation) {
        for (double& entry : x) entry = 1 / (1 + std::exp(-entry));
      } else {
        x = affine(layer, w, x);
      }
    }
    outputs.insert(outputs.end(), x.begin(), x.end());
  }
  return outputs;
}

void checkNetwork(const std::string& set, size_t rows) {
  const NetworkSpec spec{{{Kind::kConv, {7, 6, 3}, {4, 3, 17}, 3, 2, 1},
                          {Kind::kLayerNorm, {4, 3, 17}, {4, 3, 17}},
                          {Kind::kDense, {4, 3, 17}, {1, 1, 18}},
                          {Kind::kActivation, {1, 1, 18}, {1, 1, 18}, 1, 1, 0, Activation::kSigmoid},
                          {Kind::kConvTranspose, {2, 3, 3}, {4, 6, 2}, 4, 2, 1},
                          {Kind::kDense, {4, 6, 2}, {1, 1, 1}},
                          {Kind::kDense, {1, 1, 1}, {1, 1, 5}}},
                         rows};
  const auto network = TG_SELECT(set, makeNetwork)(spec);
  network->commit();
  Draws draws(rows);
  const size_t count = network->parameterCount();
  const auto w = draws.vector(count, 0.3f), v = draws.vector(count), x = draws.vector(rows * spec.inputs()),
             cotangent = draws.vector(rows * spec.outputs());
  std::vector<float> weights(size_t(network->size())), direction = weights, result = weights, flat(count),
                                                       y(cotangent.size()), dx(x.size());
  network->unpack(w.data(), weights.data());
  network->unpack(v.data(), direction.data());
  const auto score = [&](const Doubles& parameters, const Doubles& inputs, size_t scored) {
    const Doubles outputs = reference(spec, parameters, inputs, scored);
    double total = 0;
    for (size_t i = 0; i < outputs.size(); i++) total += outputs[i] * cotangent[i];
    return total;
  };

  network->forward(weights.data(), x.data(), y.data(), rows);
  checkClose(y, reference(spec, widened(w), widened(x), rows), 1e-5, "outputs");
  network->backward(weights.data(), cotangent.data(), result.data(), false, dx.data());
  network->pack(result.data(), flat.data());
  checkGradient(
      flat, [&](const Doubles& at) { return score(at, widened(x), rows); }, w, "gradient");
  checkGradient(
      dx, [&](const Doubles& at) { return score(widened(w), at, rows); }, x, "input gradient");
  network->hessianProduct(weights.data(), cotangent.data(), direction.data(), result.data());
  network->pack(result.data(), flat.data());
  checkGradient(flat, along([&](const Doubles& at) { return score(at, widened(x), 1); }, v), w,
                "Hessian product");
}

TEST(networksMatchFiniteDifferences) {
  for (const size_t rows : {1, 13}) checkNetwork(set, rows);
}

}  // namespace
}  // namespace tg::test

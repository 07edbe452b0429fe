// A feed-forward network: a chain of layers over rows of numbers. An image is a row in the order
// [height][width][channel].
#pragma once

#include <cstddef>
#include <memory>
#include <vector>

#include "api/activation.h"
#include "runtime/dispatch.h"

namespace tg {

struct ImageShape {
  size_t height = 1, width = 1, channels = 1;

  size_t pixels() const { return height * width; }
  size_t size() const { return pixels() * channels; }
};

struct LayerSpec {
  enum class Kind { kDense, kConv, kConvTranspose, kLayerNorm, kActivation };
  static constexpr const char* kNames[] = {"dense", "conv", "convTranspose", "layerNorm", "activation"};

  Kind kind = Kind::kDense;
  ImageShape input, output;
  size_t kernel = 1, stride = 1, padding = 0;
  Activation activation = Activation::kIdentity;
};

struct NetworkSpec {
  std::vector<LayerSpec> layers;  // at least one; each reads as many numbers as the one before it writes
  size_t batch = 1;               // the most rows of a call

  size_t inputs() const { return layers.front().input.size(); }
  size_t outputs() const { return layers.back().output.size(); }
};

// Weights, gradients and directions are the caller's arrays of size() floats, whose padding is zero. Rows of
// inputs, outputs and cotangents have no padding.
class Network {
 public:
  virtual ~Network() = default;

  virtual double size() const = 0;
  // The working memory that commit() takes. Nothing below it may be called before it.
  virtual double bytes() const = 0;
  virtual void commit() = 0;

  virtual void forward(const float* weights, const float* inputs, float* outputs, size_t rows) = 0;

  // The gradients of Σ cotangent·output over the rows of the last forward(). Either result may be null.
  virtual void backward(const float* weights, const float* cotangents, float* gradient, bool add,
                        float* inputGradient) = 0;

  // product = ∇²(cotangent·output)·direction, at the first row of the last forward().
  virtual void hessianProduct(const float* weights, const float* cotangent, const float* direction,
                              float* product) = 0;

  // The portable order: layer by layer, PyTorch's weight and then its bias.
  virtual size_t parameterCount() const = 0;
  virtual void pack(const float* vector, float* flat) const = 0;
  virtual void unpack(const float* flat, float* vector) const = 0;
};

TG_FOR_EACH_SET(std::unique_ptr<Network> makeNetwork(const NetworkSpec& spec))

}  // namespace tg

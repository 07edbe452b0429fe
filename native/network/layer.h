// What a network asks of a layer. Rows are padded to whole vectors, and the padding of a delta is zero.
#pragma once

#include "api/network.h"
#include "kernels/vectors.h"
#include "runtime/arena.h"

namespace tg::TG_SET {

// A layer's input and output, and the deltas of both. A null `dx` is not wanted.
struct Flow {
  Rows x, y, dx, dy;
};

class Layer {
 public:
  virtual ~Layer() = default;

  virtual void forward(const float* weights, const Flow& flow, size_t count) = 0;
  // Overwrites dx.
  virtual void backward(const float* weights, const Flow& flow, size_t count) = 0;

  // Pearlmutter's (1994) R-operator, for one row: `dot` holds the derivatives of `flow` as the weights move
  // along `direction`. The first writes dot.y; the second writes dot.dx and the layer's part of `product`.
  virtual void forwardTangent(const float* weights, const float* direction, const Flow& flow,
                              const Flow& dot) = 0;
  virtual void backwardTangent(const float* weights, const float* direction, const Flow& flow,
                               const Flow& dot, float* product) = 0;

  // The floats that the layer takes in a weight-shaped vector.
  virtual size_t size() const { return 0; }
  virtual size_t parameterCount() const { return 0; }
  // Where a parameter of the portable order lies in a weight-shaped vector.
  virtual size_t offsetOf(size_t) const { return 0; }
  virtual void weightGradient(float*, const Flow&, size_t, bool) {}
};

// A layer that is linear in its input and linear in its weights, which is all that its derivatives need.
class AffineLayer : public Layer {
 public:
  void backward(const float* weights, const Flow& flow, size_t count) final {
    clear(flow.dx.data, count * flow.dx.stride);
    pull(weights, flow.dy, flow.dx, count);
  }

  // ẏ = (Ẇx + ḃ) + Wẋ
  void forwardTangent(const float* weights, const float* direction, const Flow& flow, const Flow& dot) final {
    forward(direction, {flow.x, dot.y, {}, {}}, 1);
    push(weights, dot.x, dot.y);
  }

  // The derivatives of dy ⊗ [x, 1] and of Wᵀdy, by the product rule.
  void backwardTangent(const float* weights, const float* direction, const Flow& flow, const Flow& dot,
                       float* product) final {
    weightGradient(product, {dot.x, {}, {}, flow.dy}, 1, false);
    for (size_t i = weightCount_; i < parameterCount(); i++) product[offsetOf(i)] = 0;
    weightGradient(product, {flow.x, {}, {}, dot.dy}, 1, true);
    if (dot.dx.data == nullptr) return;
    backward(weights, dot, 1);
    pull(direction, flow.dy, dot.dx, 1);
  }

  size_t parameterCount() const final { return weightCount_ + biasCount_; }

 protected:
  // From this many rows on, a product with Wᵀ repays transposing W.
  static constexpr size_t kWorthTransposing = 12;

  AffineLayer(size_t weightCount, size_t biasCount) : weightCount_(weightCount), biasCount_(biasCount) {}

  // y += W·x, for one row.
  virtual void push(const float* weights, Rows x, Rows y) = 0;
  // dx += Wᵀ·dy
  virtual void pull(const float* weights, Rows dy, Rows dx, size_t count) = 0;

  const size_t weightCount_, biasCount_;
};

// `offset` is where the layer's weights begin, and `batch` the most rows of a call.
std::unique_ptr<Layer> makeDense(const LayerSpec& spec, size_t offset, size_t batch, Arena& arena);
std::unique_ptr<Layer> makeConvolution(const LayerSpec& spec, size_t offset, size_t batch, Arena& arena);
std::unique_ptr<Layer> makeLayerNorm(const LayerSpec& spec, size_t batch, Arena& arena);
std::unique_ptr<Layer> makeActivation(const LayerSpec& spec);

}  // namespace tg::TG_SET

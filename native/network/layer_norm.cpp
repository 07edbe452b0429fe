// LayerNorm without parameters (Ba et al. 2016): y = s·(x − mean x), with s = 1/√(variance + ε).
#include "network/layer.h"

namespace tg::TG_SET {
namespace {

constexpr float kEpsilon = 1e-5f;  // PyTorch's

class LayerNorm final : public Layer {
 public:
  LayerNorm(size_t width, size_t batch, Arena& arena) : width_(width) {
    arena.reserve(scales_, double(batch));
  }

  void forward(const float*, const Flow& flow, size_t count) override {
    for (size_t row = 0; row < count; row++) {
      const float* x = flow.x[row];
      float* y = flow.y[row];
      const float centre = mean(x);
      fill(y, [&](size_t i) { return load(x + i) - centre; });
      const float scale = scales_[row] = 1 / sqrt(meanProduct(y, y) + kEpsilon);
      fill(y, [&](size_t i) { return scale * load(y + i); });
    }
  }

  void backward(const float*, const Flow& flow, size_t count) override {
    for (size_t row = 0; row < count; row++) jacobian(scales_[row], flow.y[row], flow.dy[row], flow.dx[row]);
  }

  void forwardTangent(const float*, const float*, const Flow& flow, const Flow& dot) override {
    jacobian(scales_[0], flow.y[0], dot.x[0], dot.y[0]);
  }

  // The derivative of dx = J·dy, with ṡ = −s²·mean(y·ẋ).
  void backwardTangent(const float*, const float*, const Flow& flow, const Flow& dot, float*) override {
    if (dot.dx.data == nullptr) return;
    const float *y = flow.y[0], *dy = flow.dy[0], scale = scales_[0];
    jacobian(scale, y, dot.dy[0], dot.dx[0]);
    addScaled(dot.dx[0], -scale * meanProduct(y, dot.x[0]), flow.dx[0], padded(width_));
    addScaled(dot.dx[0], -scale * meanProduct(y, dy), dot.y[0], padded(width_));
    addScaled(dot.dx[0], -scale * meanProduct(dot.y[0], dy), y, padded(width_));
  }

 private:
  // to = J·v = s·(v − mean v − y·mean(y·v)). J is symmetric, so this serves both directions.
  void jacobian(float scale, const float* y, const float* v, float* to) const {
    const float centre = mean(v), along = meanProduct(y, v);
    fill(to, [&](size_t i) { return scale * mulAdd(splat(-along), load(y + i), load(v + i) - centre); });
  }

  float mean(const float* x) const {
    V total{};
    for (size_t i = 0; i < width_; i += kLanes) total += firstLanes(load(x + i), ptrdiff_t(width_ - i));
    return sum(total) / float(width_);
  }

  // The padding of `a` is zero.
  float meanProduct(const float* a, const float* b) const {
    return dot(a, b, padded(width_)) / float(width_);
  }

  template <class Entry>
  TG_INLINE void fill(float* to, Entry entry) const {
    for (size_t i = 0; i < width_; i += kLanes) store(to + i, firstLanes(entry(i), ptrdiff_t(width_ - i)));
  }

  const size_t width_;
  float* scales_ = nullptr;
};

}  // namespace

std::unique_ptr<Layer> makeLayerNorm(const LayerSpec& spec, size_t batch, Arena& arena) {
  return std::unique_ptr<Layer>(new LayerNorm(spec.input.size(), batch, arena));
}

}  // namespace tg::TG_SET

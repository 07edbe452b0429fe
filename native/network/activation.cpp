#include "network/layer.h"
#include "network/slope_change.h"

namespace tg::TG_SET {
namespace {

class Pointwise final : public Layer {
 public:
  explicit Pointwise(Activation activation) : activation_(activation) {}

  void forward(const float*, const Flow& flow, size_t count) override {
    const Activation activation = activation_;
    const float* x = flow.x.data;
    float* y = flow.y.data;
    for (size_t i = 0, end = count * flow.y.stride; i < end; i += kLanes)
      store(y + i, activate(activation, load(x + i)));
  }

  void backward(const float*, const Flow& flow, size_t count) override {
    timesSlope(flow.y, flow.dy.data, flow.dx.data, count);
  }

  void forwardTangent(const float*, const float*, const Flow& flow, const Flow& dot) override {
    timesSlope(flow.y, dot.x.data, dot.y.data, 1);
  }

  void backwardTangent(const float*, const float*, const Flow& flow, const Flow& dot, float*) override {
    if (dot.dx.data == nullptr) return;
    timesSlope(flow.y, dot.dy.data, dot.dx.data, 1);
    for (size_t i = 0; i < flow.y.stride; i += kLanes) {
      const V change = slopeChange(activation_, load(flow.y[0] + i)) * load(dot.y[0] + i);
      store(dot.dx[0] + i, mulAdd(change, load(flow.dy[0] + i), load(dot.dx[0] + i)));
    }
  }

 private:
  void timesSlope(Rows y, const float* from, float* to, size_t count) const {
    const Activation activation = activation_;
    for (size_t i = 0; i < count * y.stride; i += kLanes)
      store(to + i, slope(activation, load(y.data + i)) * load(from + i));
  }

  const Activation activation_;
};

}  // namespace

std::unique_ptr<Layer> makeActivation(const LayerSpec& spec) {
  return std::unique_ptr<Layer>(new Pointwise(spec.activation));
}

}  // namespace tg::TG_SET

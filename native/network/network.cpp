#include "network/layer.h"

namespace tg::TG_SET {
namespace {

void copyRows(Rows to, const float* from, size_t fromStride, size_t width, size_t count) {
  for (size_t row = 0; row < count; row++) copy(to[row], from + row * fromStride, width);
}

class Chain final : public Network {
 public:
  explicit Chain(const NetworkSpec& spec)
      : inputs_(spec.inputs()),
        outputs_(spec.outputs()),
        depth_(spec.layers.size()),
        stages_(new Stage[depth_ + 1]) {
    for (size_t i = 0; i <= depth_; i++) {
      Stage& stage = stages_[i];
      const size_t stride = padded(i < depth_ ? spec.layers[i].input.size() : outputs_);
      const auto reserve = [&](Rows& rows, size_t count) {
        rows.stride = stride;
        arena_.reserve(rows.data, double(count) * double(stride));
      };
      reserve(stage.value, spec.batch);
      reserve(stage.delta, spec.batch);
      reserve(stage.valueDot, 1);
      reserve(stage.deltaDot, 1);
      if (i == depth_) break;
      stage.layer = makeLayer(spec.layers[i], spec.batch);
      size_ += double(stage.layer->size());
      offset_ += stage.layer->size();
    }
  }

  double size() const override { return size_; }
  double bytes() const override { return arena_.bytes(); }
  void commit() override { arena_.commit(); }

  void forward(const float* weights, const float* inputs, float* outputs, size_t rows) override {
    rows_ = rows;
    copyRows(stages_[0].value, inputs, inputs_, inputs_, rows);
    for (size_t i = 0; i < depth_; i++) stages_[i].layer->forward(weights, flow(i), rows);
    const Rows last = stages_[depth_].value;
    copyRows({outputs, outputs_}, last.data, last.stride, outputs_, rows);
  }

  void backward(const float* weights, const float* cotangents, float* gradient, bool add,
                float* inputGradient) override {
    propagate(weights, cotangents, rows_, gradient, add, inputGradient != nullptr);
    const Rows first = stages_[0].delta;
    if (inputGradient != nullptr)
      copyRows({inputGradient, inputs_}, first.data, first.stride, inputs_, rows_);
  }

  // The tangents of the input and of the cotangent are never written, and stay zero.
  void hessianProduct(const float* weights, const float* cotangent, const float* direction,
                      float* product) override {
    propagate(weights, cotangent, 1, nullptr, false, false);
    for (size_t i = 0; i < depth_; i++) stages_[i].layer->forwardTangent(weights, direction, flow(i), dot(i));
    for (size_t i = depth_; i-- > 0;)
      stages_[i].layer->backwardTangent(weights, direction, flow(i), dot(i), product);
  }

  size_t parameterCount() const override {
    size_t count = 0;
    for (size_t i = 0; i < depth_; i++) count += stages_[i].layer->parameterCount();
    return count;
  }

  void pack(const float* vector, float* flat) const override {
    forEachParameter([&](size_t offset) { *flat++ = vector[offset]; });
  }

  void unpack(const float* flat, float* vector) const override {
    clear(vector, offset_);
    forEachParameter([&](size_t offset) { vector[offset] = *flat++; });
  }

 private:
  // A layer and what enters it. The last stage has no layer, and holds the output.
  struct Stage {
    std::unique_ptr<Layer> layer;
    Rows value, delta, valueDot, deltaDot;
  };

  std::unique_ptr<Layer> makeLayer(const LayerSpec& spec, size_t batch) {
    using Kind = LayerSpec::Kind;
    if (spec.kind == Kind::kDense) return makeDense(spec, offset_, batch, arena_);
    if (spec.kind == Kind::kLayerNorm) return makeLayerNorm(spec, batch, arena_);
    if (spec.kind == Kind::kActivation) return makeActivation(spec);
    return makeConvolution(spec, offset_, batch, arena_);
  }

  Flow flow(size_t i) const {
    return {stages_[i].value, stages_[i + 1].value, stages_[i].delta, stages_[i + 1].delta};
  }

  Flow dot(size_t i) const {
    return {stages_[i].valueDot, stages_[i + 1].valueDot, i > 0 ? stages_[i].deltaDot : Rows{},
            stages_[i + 1].deltaDot};
  }

  void propagate(const float* weights, const float* cotangents, size_t rows, float* gradient, bool add,
                 bool toInputs) {
    copyRows(stages_[depth_].delta, cotangents, outputs_, outputs_, rows);
    for (size_t i = depth_; i-- > 0;) {
      Layer& layer = *stages_[i].layer;
      if (i > 0 || toInputs) layer.backward(weights, flow(i), rows);
      if (gradient != nullptr) layer.weightGradient(gradient, flow(i), rows, add);
    }
  }

  template <class Visit>
  void forEachParameter(Visit visit) const {
    for (size_t i = 0; i < depth_; i++) {
      const Layer& layer = *stages_[i].layer;
      for (size_t k = 0, count = layer.parameterCount(); k < count; k++) visit(layer.offsetOf(k));
    }
  }

  const size_t inputs_, outputs_, depth_;
  Arena arena_;
  const std::unique_ptr<Stage[]> stages_;
  double size_ = 0;  // offset_, but safe from overflow in a network that is too large to build
  size_t offset_ = 0, rows_ = 1;
};

}  // namespace

std::unique_ptr<Network> makeNetwork(const NetworkSpec& spec) {
  return std::unique_ptr<Network>(new Chain(spec));
}

}  // namespace tg::TG_SET

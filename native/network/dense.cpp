#include "kernels/map.h"
#include "network/layer.h"

namespace tg::TG_SET {
namespace {

struct Overwrite {
  float* to;
  TG_INLINE void operator()(size_t at, V gradient) { store(to + at, gradient); }
};

class Dense final : public AffineLayer {
 public:
  Dense(size_t units, size_t inputs, size_t offset, size_t batch, Arena& arena)
      : AffineLayer(units * inputs, units), map_(Map::layer(units, inputs)) {
    map_.offset = offset;
    if (batch >= kWorthTransposing) arena.reserve(transposed_, double(map_.transposedSize()));
  }

  void forward(const float* weights, const Flow& flow, size_t count) override {
    map_.forward(weights, flow.x, flow.y, count);
  }

  void weightGradient(float* gradient, const Flow& flow, size_t count, bool add) override {
    if (!add && count == 1) {
      Overwrite sink{gradient};
      outerProduct(map_, flow.dy[0], flow.x[0], 0, map_.planeTiles(), sink);
      return;
    }
    if (!add) clear(gradient + map_.offset, size());
    map_.accumulate(gradient, flow.dy, flow.x, count);
  }

  size_t size() const override { return map_.size(); }

  size_t offsetOf(size_t index) const override {
    if (index >= weightCount_) return map_.at(0, index - weightCount_, map_.columns);
    return map_.at(0, index / map_.columns, index % map_.columns);
  }

 private:
  void push(const float* weights, Rows x, Rows y) override { map_.push(weights, x, y, 1, true); }

  void pull(const float* weights, Rows dy, Rows dx, size_t count) override {
    const bool many = count >= kWorthTransposing;
    if (many) map_.transpose(weights, transposed_, 0, padded(map_.columns) / kLanes);
    map_.backward(weights, many ? transposed_ : nullptr, dy, dx, count);
  }

  Map map_;
  float* transposed_ = nullptr;
};

}  // namespace

std::unique_ptr<Layer> makeDense(const LayerSpec& spec, size_t offset, size_t batch, Arena& arena) {
  return std::unique_ptr<Layer>(new Dense(spec.output.size(), spec.input.size(), offset, batch, arena));
}

}  // namespace tg::TG_SET

// Convolution as a matrix product over patches. A window slides over an image, and each of its positions is a
// cell of a grid. A convolution goes from the image to the grid; a transposed one is its adjoint, and goes
// back.
#include "kernels/map.h"
#include "network/layer.h"

namespace tg::TG_SET {
namespace {

// to += from, for any size.
TG_INLINE void addTo(float* to, const float* from, size_t size) {
  size_t i = 0;
  for (; i + kLanes <= size; i += kLanes) store(to + i, load(to + i) + load(from + i));
  for (; i < size; i++) to[i] += from[i];
}

class Convolution final : public AffineLayer {
 public:
  Convolution(const LayerSpec& spec, size_t offset, size_t batch, Arena& arena)
      : AffineLayer(spec.kernel * spec.kernel * spec.input.channels * spec.output.channels,
                    spec.output.channels),
        spec_(spec),
        upwards_(spec.kind == LayerSpec::Kind::kConvTranspose),
        image_(upwards_ ? spec.output : spec.input),
        grid_(upwards_ ? spec.input : spec.output),
        map_{.rows = grid_.channels,
             .columns = spec.kernel * spec.kernel * image_.channels,
             .bias = false,
             .offset = offset},
        biases_(offset + map_.size()),
        group_((kGroupCells + grid_.pixels() - 1) / grid_.pixels()) {
    if (group_ > batch) group_ = batch;
    patches_.stride = padded(map_.columns);
    cells_.stride = map_.stride();
    for (Rows* rows : {&patches_, &cells_})
      arena.reserve(rows->data, double(group_ * grid_.pixels()) * double(rows->stride));
    arena.reserve(transposed_, double(map_.transposedSize()));
  }

  void forward(const float* weights, const Flow& flow, size_t count) override {
    forEachOutputPixel(flow.y, count, [&](float* pixel) { copy(pixel, weights + biases_, biasCount_); });
    upwards_ ? up(weights, flow.x, flow.y, count) : down(weights, flow.x, flow.y, count);
  }

  void weightGradient(float* gradient, const Flow& flow, size_t count, bool add) override {
    if (!add) clear(gradient + map_.offset, size());
    forEachOutputPixel(flow.dy, count, [&](float* pixel) { addTo(gradient + biases_, pixel, biasCount_); });
    const Rows images = upwards_ ? flow.dy : flow.x, grids = upwards_ ? flow.x : flow.dy;
    forEachGroup(count, [&](size_t first, size_t rows) {
      readPatches(images.from(first), rows);
      readCells(grids.from(first), rows);
      map_.accumulate(gradient, cells_, patches_, rows * grid_.pixels());
    });
  }

  size_t size() const override { return map_.size() + padded(biasCount_); }

  // In both directions, PyTorch's order is [grid channel][image channel][kernel row][kernel column].
  size_t offsetOf(size_t index) const override {
    if (index >= weightCount_) return biases_ + index - weightCount_;
    const size_t area = spec_.kernel * spec_.kernel, within = index % map_.columns;
    return map_.at(0, index / map_.columns, within % area * image_.channels + within / area);
  }

 private:
  // Rows are taken in groups of about this many cells, so that a small grid still reuses the weights.
  static constexpr size_t kGroupCells = 128;

  void push(const float* weights, Rows x, Rows y) override {
    upwards_ ? up(weights, x, y, 1) : down(weights, x, y, 1);
  }

  void pull(const float* weights, Rows dy, Rows dx, size_t count) override {
    upwards_ ? down(weights, dy, dx, count) : up(weights, dy, dx, count);
  }

  // grids += W·patches(images)
  void down(const float* weights, Rows images, Rows grids, size_t count) {
    forEachGroup(count, [&](size_t first, size_t rows) {
      readPatches(images.from(first), rows);
      map_.forward(weights, patches_, cells_, rows * grid_.pixels());
      forEachCell(grids.from(first), rows, [&](float* pixel, float* cell) { addTo(pixel, cell, map_.rows); });
    });
  }

  // patches(images) += Wᵀ·grids
  void up(const float* weights, Rows grids, Rows images, size_t count) {
    const bool many = count * grid_.pixels() >= kWorthTransposing;
    if (many) map_.transpose(weights, transposed_, 0, patches_.stride / kLanes);
    forEachGroup(count, [&](size_t first, size_t rows) {
      readCells(grids.from(first), rows);
      clear(patches_.data, rows * grid_.pixels() * patches_.stride);
      map_.backward(weights, many ? transposed_ : nullptr, cells_, patches_, rows * grid_.pixels());
      forEachLine(images.from(first), rows,
                  [](float* image, float* patch, size_t size) { addTo(image, patch, size); });
    });
  }

  void readPatches(Rows images, size_t count) {
    clear(patches_.data, count * grid_.pixels() * patches_.stride);
    forEachLine(images, count, [](float* image, float* patch, size_t size) { copy(patch, image, size); });
  }

  void readCells(Rows grids, size_t count) {
    if (cells_.stride != map_.rows) clear(cells_.data, count * grid_.pixels() * cells_.stride);
    forEachCell(grids, count, [&](float* pixel, float* cell) { copy(cell, pixel, map_.rows); });
  }

  template <class Visit>
  TG_INLINE void forEachGroup(size_t count, Visit visit) const {
    for (size_t first = 0; first < count; first += group_)
      visit(first, count - first < group_ ? count - first : group_);
  }

  template <class Visit>
  TG_INLINE void forEachOutputPixel(Rows outputs, size_t count, Visit visit) const {
    for (size_t row = 0; row < count; row++) {
      for (size_t i = 0; i < spec_.output.pixels(); i++) visit(outputs[row] + i * biasCount_);
    }
  }

  template <class Visit>
  TG_INLINE void forEachCell(Rows grids, size_t count, Visit visit) const {
    for (size_t row = 0, cell = 0; row < count; row++) {
      for (size_t i = 0; i < grid_.pixels(); i++) visit(grids[row] + i * map_.rows, cells_[cell++]);
    }
  }

  // The part of the window at one position, along one axis, that lies inside the image.
  struct Overlap {
    size_t image, window, size;
  };

  Overlap overlap(size_t position, size_t extent) const {
    const ptrdiff_t start = ptrdiff_t(position * spec_.stride) - ptrdiff_t(spec_.padding);
    const ptrdiff_t end = start + ptrdiff_t(spec_.kernel);
    const ptrdiff_t from = start < 0 ? 0 : start, to = end < ptrdiff_t(extent) ? end : ptrdiff_t(extent);
    return to > from ? Overlap{size_t(from), size_t(from - start), size_t(to - from)} : Overlap{0, 0, 0};
  }

  // Calls visit(image, patch, size) on each line of each patch: a run of floats in both.
  template <class Visit>
  TG_INLINE void forEachLine(Rows images, size_t count, Visit visit) const {
    const size_t channels = image_.channels;
    for (size_t row = 0, cell = 0; row < count; row++) {
      for (size_t i = 0; i < grid_.height; i++) {
        const Overlap lines = overlap(i, image_.height);
        for (size_t j = 0; j < grid_.width; j++, cell++) {
          const Overlap run = overlap(j, image_.width);
          for (size_t k = 0; k < lines.size; k++) {
            visit(images[row] + ((lines.image + k) * image_.width + run.image) * channels,
                  patches_[cell] + ((lines.window + k) * spec_.kernel + run.window) * channels,
                  run.size * channels);
          }
        }
      }
    }
  }

  const LayerSpec spec_;
  const bool upwards_;
  const ImageShape image_, grid_;
  const Map map_;  // from a patch, [kernel row][kernel column][image channel], to a cell
  const size_t biases_;
  size_t group_;
  Rows patches_, cells_;
  float* transposed_ = nullptr;
};

}  // namespace

std::unique_ptr<Layer> makeConvolution(const LayerSpec& spec, size_t offset, size_t batch, Arena& arena) {
  return std::unique_ptr<Layer>(new Convolution(spec, offset, batch, arena));
}

}  // namespace tg::TG_SET

#include "engine/pruning.h"

#include <algorithm>
#include <stdexcept>

namespace tg::TG_SET {

Pruning::Pruning(Model& model) : model_(model) {
  if (model.cell->feedback() == nullptr) throw std::invalid_argument("the cell has no weight_hh to prune");
  map_ = model.cell->feedback()->map;
  model.arena.reserve(pruned_, double(model.cell->layout.size));
}

void Pruning::prune(double share) {
  struct Weight {
    int32_t size;  // the bits of a float's magnitude sort as the magnitudes do, NaN included
    size_t order, at;
  };
  std::vector<Weight> weights;
  for (size_t row = 0; row < map_->planes * map_->rows; row++) {
    for (size_t column = 0; column < map_->columns; column++) {
      const size_t at = map_->at(row / map_->rows, row % map_->rows, column);
      weights.push_back(
          {pruned_[at] != 0 ? -1 : __builtin_bit_cast(int32_t, abs(model_.weights[at])), weights.size(), at});
    }
  }
  const auto end =
      weights.begin() + ptrdiff_t(::round((share > 0 ? min(share, 1.0) : 0) * double(weights.size())));
  std::nth_element(weights.begin(), end, weights.end(), [](const Weight& a, const Weight& b) {
    return a.size != b.size ? a.size < b.size : a.order < b.order;
  });
  for (auto weight = weights.begin(); weight != end; ++weight) pruned_[weight->at] = 1;
  enforce();
}

void Pruning::enforce() const {
  for (size_t at = map_->offset; at < map_->offset + map_->size(); at += kLanes) {
    store(model_.weights + at, load(pruned_ + at) != 0 ? V{} : load(model_.weights + at));
  }
}

}  // namespace tg::TG_SET

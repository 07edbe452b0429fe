#pragma once

#include "engine/inventory.h"
#include "engine/model.h"

namespace tg::TG_SET {

// Magnitude pruning of weight_hh (Zhu and Gupta 2017). A pruned weight stays at zero.
class Pruning {
 public:
  explicit Pruning(Model& model);

  // Prunes the smallest weights until `share` of them are.
  void prune(double share);
  // Puts the pruned weights back to zero, after an update.
  void enforce() const;
  void list(Inventory& inventory) const { inventory.shaped("pruned", pruned_, 1, model_.cell->layout); }

 private:
  Model& model_;
  const Map* map_;
  float* pruned_ = nullptr;  // 1 or 0, in the layout of the cell's weights
};

}  // namespace tg::TG_SET

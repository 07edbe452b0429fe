#include "runtime/reach.h"

namespace tg {

Reach::Reach(const CellSpec& cell, size_t hops)
    : hops_(hops), readers_(cell.units), position_(cell.units, -1) {
  for (size_t u = 0; u < cell.units; u++) {
    for (size_t k = 0; k < cell.fanIn; k++) {
      const int32_t source = cell.sources[u * cell.fanIn + k];
      if (source >= 0) readers_[source].push_back({int32_t(u), int32_t(k)});
    }
    if (cell.coupled && u < cell.units / 2) readers_[u + cell.units / 2].push_back({int32_t(u), -1});
  }
}

Reach::~Reach() = default;

const std::vector<int32_t>& Reach::from(size_t unit) {
  for (const int32_t u : reached_) position_[u] = -1;
  reached_ = {int32_t(unit)};
  position_[unit] = 0;
  for (size_t hop = 1, next = 0; hop != hops_ && next < reached_.size(); hop++) {
    for (const size_t end = reached_.size(); next < end; next++) {
      for (const Link& link : readers_[reached_[next]]) {
        if (position_[link.reader] >= 0) continue;
        position_[link.reader] = int32_t(reached_.size());
        reached_.push_back(link.reader);
      }
    }
  }
  return reached_;
}

}  // namespace tg

#pragma once

#include <deque>
#include <string>
#include <vector>

#include "kernels/map.h"
#include "runtime/pool.h"

namespace tg::TG_SET {

// A map with its place in a model.
struct PlacedMap : Map {
  size_t index = 0;           // among the layout's maps
  ptrdiff_t owner = -1;       // the unit that all its rows belong to, or −1 where row r belongs to unit r
  ptrdiff_t transposed = -1;  // the offset of its transpose, if errors flow back through it

  size_t unitOf(size_t row) const { return owner < 0 ? row : size_t(owner); }
  const float* transposeIn(const float* all) const {
    return all != nullptr && transposed >= 0 ? all + transposed : nullptr;
  }
};

// Lays maps end to end in one array, and names their parts as the tensors that users see.
class Layout {
 public:
  struct Piece {
    const PlacedMap* map;
    bool bias;
  };
  struct Tensor {
    std::string name;
    std::vector<size_t> shape;
    std::vector<Piece> pieces;
  };

  // Empty names leave a part unnamed. Maps that share a name are stacked along a new first axis.
  PlacedMap& add(const Map& map, const std::string& weightName, const std::string& biasName, bool flowsBack,
                 ptrdiff_t owner = -1);

  // visit(map, plane, row, column) for each entry of a tensor, in row-major order.
  template <class Visit>
  static void forEachEntry(const Tensor& tensor, Visit&& visit) {
    for (const auto [map, bias] : tensor.pieces) {
      const size_t first = bias ? map->columns : 0, last = map->columns + bias;
      for (size_t plane = 0; plane < map->planes; plane++) {
        for (size_t row = 0; row < map->rows; row++) {
          for (size_t column = first; column < last; column++) visit(*map, plane, row, column);
        }
      }
    }
  }

  // Copies one tensor of `laid` to `flat`, or back with `write`. Returns the end of what it used of `flat`.
  static float* transfer(const Tensor& tensor, float* laid, float* flat, bool write);
  // The same for every tensor in turn.
  float* transfer(float* laid, float* flat, bool write) const;

  void transpose(const float* weights, float* transposed, Pool& pool) const;

  std::deque<PlacedMap> maps;
  std::vector<Tensor> tensors;
  size_t size = 0;   // floats, with the padding
  size_t count = 0;  // parameters
  size_t transposedSize = 0;

 private:
  void name(const std::string& name, Piece piece, std::vector<size_t> shape);
};

// Below this many rows, a transposed copy of the weights costs more than it saves.
constexpr size_t kRowsWorthTransposing = 8;

}  // namespace tg::TG_SET

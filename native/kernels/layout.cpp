#include "kernels/layout.h"

namespace tg::TG_SET {

PlacedMap& Layout::add(const Map& shape, const std::string& weightName, const std::string& biasName,
                       bool flowsBack, ptrdiff_t owner) {
  PlacedMap& map = maps.emplace_back(PlacedMap{shape, maps.size(), owner});
  map.offset = size;
  map.bias = !biasName.empty();
  size += map.size();
  count += map.planes * map.rows * (map.columns + map.bias);
  if (flowsBack) {
    map.transposed = ptrdiff_t(transposedSize);
    transposedSize += map.transposedSize();
  }
  if (!weightName.empty()) name(weightName, {&map, false}, {map.planes * map.rows, map.columns});
  if (map.bias) name(biasName, {&map, true}, {map.planes * map.rows});
  return map;
}

void Layout::name(const std::string& name, Piece piece, std::vector<size_t> shape) {
  for (Tensor& tensor : tensors) {
    if (tensor.name != name) continue;
    tensor.pieces.push_back(piece);
    tensor.shape[0]++;
    return;
  }
  if (piece.map->owner >= 0) shape.insert(shape.begin(), 1);
  tensors.push_back({name, shape, {piece}});
}

float* Layout::transfer(const Tensor& tensor, float* laid, float* flat, bool write) {
  forEachEntry(tensor, [&](const Map& map, size_t plane, size_t row, size_t column) {
    float& entry = laid[map.at(plane, row, column)];
    (write ? entry : *flat) = write ? *flat : entry;
    flat++;
  });
  return flat;
}

float* Layout::transfer(float* laid, float* flat, bool write) const {
  for (const Tensor& tensor : tensors) flat = transfer(tensor, laid, flat, write);
  return flat;
}

void Layout::transpose(const float* weights, float* transposed, Pool& pool) const {
  for (const PlacedMap& map : maps) {
    if (map.transposed < 0) continue;
    pool.split(padded(map.columns) / kLanes, map.outputSize() * kLanes, [&](size_t first, size_t last) {
      map.transpose(weights, transposed + map.transposed, first, last);
    });
  }
}

}  // namespace tg::TG_SET

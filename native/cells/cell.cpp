#include "cells/cell.h"

#include <stdexcept>

namespace tg::TG_SET {

Cell::Cell(const CellSpec& spec, size_t states)
    : spec(spec),
      units(spec.units),
      stride(padded(spec.units)),
      states(states),
      frameSize(stateSize() + padded(spec.inputWidth())) {}

const Term* Cell::feedback() const {
  for (const Term& term : terms) {
    if (term.map == recurrent_) return &term;
  }
  return nullptr;
}

void Cell::keepGathered(Arena& arena) {
  for (const Term& term : terms) {
    PlacedMap& map = layout.maps[term.map->index];
    if (map.kind == Map::Kind::kSparse && term.firstUse && term.lastUse)
      arena.reserve(map.gathered, double(map.planeTiles() * map.tileSize()));
  }
}

Map Cell::inputMap(size_t planes, size_t rows) const {
  return {.kind = spec.symbols ? Map::Kind::kSymbol : Map::Kind::kDense,
          .planes = planes,
          .rows = rows,
          .columns = spec.inputs};
}

PlacedMap& Cell::addRecurrentMap(Arena& arena, size_t planes, const std::string& weightName,
                                 const std::string& biasName) {
  if (spec.sparse)
    return addSparseMap(arena, {.planes = planes, .columns = spec.fanIn}, weightName, biasName);
  return layout.add({.planes = planes, .rows = units, .columns = units}, weightName, biasName, true);
}

PlacedMap& Cell::addUnitParameter(const std::string& name) {
  return layout.add({.rows = units}, "", name, false);
}

PlacedMap& Cell::addSparseMap(Arena& arena, Map map, const std::string& weightName,
                              const std::string& biasName) {
  map.kind = Map::Kind::kSparse;
  map.rows = units;
  PlacedMap& placed = layout.add(map, weightName, biasName, false);
  arena.reserve(placed.sources, double(stride) * double(map.columns));
  return placed;
}

void Cell::setSourcesFromSpec(const Map& map) const {
  setSources(map, [&](size_t u, size_t k) { return spec.sources[u * spec.fanIn + k]; });
}

std::unique_ptr<Cell> makeCell(const CellSpec& spec, Arena& arena) {
  if (spec.kind == "tarnn") return makeTarnn(spec, arena);
  if (spec.kind == "columnar") return makeColumnar(spec, arena);
  std::unique_ptr<Cell> cell = makeUnitCell(spec, arena);
  if (!cell) throw std::invalid_argument("there is no cell named " + spec.kind);
  return cell;
}

}  // namespace tg::TG_SET

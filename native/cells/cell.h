// What the credit rules need of a cell.
//
// A state is `states` planes of `stride` floats. A frame is one step's record: the state before it, the
// input, and what the cell keeps for its derivatives. A delta row holds a loss's derivatives by the outputs
// of the cell's maps, so that the gradient is Σ delta ⊗ operand over the terms, and no cell computes one
// itself.
#pragma once

#include <memory>

#include "api/engine.h"
#include "kernels/layout.h"
#include "runtime/arena.h"

namespace tg::TG_SET {

// One use of a map within a step. The uses of a map are listed together.
struct Term {
  const PlacedMap* map;
  size_t operand;  // offset in a frame
  size_t delta;    // offset in a delta row
  bool firstUse = true, lastUse = true;
};

struct Weights {
  const float* plain;
  const float* transposed = nullptr;
};

class Cell {
 public:
  Cell(const CellSpec& spec, size_t states);
  Cell(const Cell&) = delete;
  Cell& operator=(const Cell&) = delete;
  virtual ~Cell() = default;

  // Fills index tables, once the arena is committed.
  virtual void prepare() = 0;

  // Completes `count` frames whose state and input are set, and writes the states after them.
  virtual void forward(const float* weights, Rows frames, Rows next, size_t count) const = 0;

  // The vector-Jacobian product. `flow` comes in as the derivative by the next state. It leaves as that by
  // the state before if `onward`, and undefined if not.
  virtual void backward(Weights weights, Rows frames, Rows flow, Rows deltas, size_t count,
                        bool onward) const = 0;

  // The Jacobian-vector product, in place.
  virtual void push(const float* weights, float* frame, float* tangent) const = 0;

  // Each unit's derivatives by what is its own: a delta row for each plane of the next state, and `decay`,
  // [states][states][stride], by its own state. With `leakOnly`, the decay leaves out the recurrent weights.
  virtual void own(const float* weights, float* frame, bool leakOnly, float* deltas, float* decay) const = 0;

  // Adds `scale` times the gradient of a penalty on the weights.
  virtual void regularise(const float* /*weights*/, float /*scale*/, float* /*gradient*/) const {}

  // For a rule that consumes each frame of a single stream before the next is made: sparse maps then gather
  // once a step.
  void keepGathered(Arena& arena);

  size_t stateSize() const { return states * stride; }
  size_t inputAt() const { return stateSize(); }

  const CellSpec& spec;
  const size_t units, stride, states;
  Layout layout;
  std::vector<Term> terms;
  size_t frameSize, deltaSize = 0;
  const Term* feedback() const;  // the use of weight_hh, or null

  size_t featurePlanes = 1;  // the planes that the readout sees, through `featureActivation`
  Activation featureActivation = Activation::kIdentity;
  bool local = false;        // within a step, a parameter touches only its own unit
  bool independent = false;  // no unit ever touches another
  bool regularised = false;

 protected:
  // Each returns the offset of `size` new floats.
  size_t keepInFrame(size_t size) { return (frameSize += size) - size; }
  size_t keepInDelta(size_t size) { return (deltaSize += size) - size; }

  Map inputMap(size_t planes, size_t rows) const;
  // A map over the units, as dense or sparse as the spec says.
  PlacedMap& addRecurrentMap(Arena& arena, size_t planes, const std::string& weightName,
                             const std::string& biasName);
  // A parameter that each unit has one of: a map with only a bias.
  PlacedMap& addUnitParameter(const std::string& name);
  PlacedMap& addSparseMap(Arena& arena, Map map, const std::string& weightName, const std::string& biasName);

  // Sets source(unit, column) of a sparse map to sourceOf(unit, column).
  template <class SourceOf>
  void setSources(const Map& map, SourceOf sourceOf) const {
    if (map.kind != Map::Kind::kSparse) return;
    for (size_t u = 0; u < stride; u++) {
      for (size_t k = 0; k < map.columns; k++) map.source(u, k) = u < units ? int32_t(sourceOf(u, k)) : -1;
    }
  }
  void setSourcesFromSpec(const Map& map) const;

  const PlacedMap* recurrent_ = nullptr;
};

std::unique_ptr<Cell> makeUnitCell(const CellSpec& spec, Arena& arena);  // null for other kinds
std::unique_ptr<Cell> makeTarnn(const CellSpec& spec, Arena& arena);
std::unique_ptr<Cell> makeColumnar(const CellSpec& spec, Arena& arena);
std::unique_ptr<Cell> makeCell(const CellSpec& spec, Arena& arena);

}  // namespace tg::TG_SET

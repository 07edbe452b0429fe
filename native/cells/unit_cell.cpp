// Builds a whole cell around a unit's function. A frame keeps the drive, and a delta row has the drive's
// shape.
#include "cells/cell.h"
#include "cells/unit_kernels.h"

namespace tg::TG_SET {
namespace {

class UnitCell final : public Cell {
 public:
  UnitCell(const CellSpec& spec, Arena& arena, const UnitKernels& kernels)
      : Cell(spec, kernels.shape.states), kernels_(kernels) {
    const UnitShape& shape = kernels.shape;
    deltaSize = shape.drives() * stride;
    driveAt_ = keepInFrame(deltaSize);
    terms.push_back(
        {&layout.add(inputMap(shape.gates, units), "weight_ih", shape.recurrent ? "bias_ih" : "", false),
         inputAt(), 0});
    if (shape.recurrent) {
      recurrent_ = &addRecurrentMap(arena, shape.gates, "weight_hh", "bias_hh");
      fedBackAt_ = shape.split ? shape.gates * stride : 0;
      terms.push_back({recurrent_, 0, fedBackAt_});
      arena.reserve(diagonal_, double(stride));
    }
    for (int i = 0; i < shape.owned(); i++)
      terms.push_back({&addUnitParameter(shape.own[i]), 0, (shape.firstOwn() + i) * stride});
    arena.reserve(scratch_, double(states * (deltaSize + stateSize()) + deltaSize));
    if (shape.activatedOutput) {
      featurePlanes = states;
      featureActivation = spec.activation;
    }
    local = true;
    independent = !shape.recurrent;
  }

  void prepare() override {
    if (recurrent_ == nullptr) return;
    setSourcesFromSpec(*recurrent_);
    for (size_t u = 0; u < stride; u++) {
      diagonal_[u] = u < units && !spec.sparse ? int32_t(u * kLanes + u % kLanes) : -1;
      for (size_t k = 0; spec.sparse && k < spec.fanIn; k++) {
        if (recurrent_->source(u, k) == int32_t(u)) diagonal_[u] = int32_t(k * kLanes + u % kLanes);
      }
    }
  }

  void forward(const float* weights, Rows frames, Rows next, size_t count) const override {
    for (const Term& term : terms) {
      const bool sharesDrive = term.map == recurrent_ && fedBackAt_ == 0;
      term.map->forward(weights, frames + term.operand, frames + (driveAt_ + term.delta), count, sharesDrive);
    }
    for (size_t i = 0; i < count; i++) {
      kernels_.evaluate(spec.activation, stride, frames[i] + driveAt_, frames[i], next[i]);
      // The padding stays zero whatever the unit makes of zeros.
      for (size_t s = 1; s <= states && units < stride; s++) {
        float* last = next[i] + s * stride - kLanes;
        store(last, firstLanes(load(last), ptrdiff_t(units % kLanes)));
      }
    }
  }

  void backward(Weights weights, Rows frames, Rows flow, Rows deltas, size_t count,
                bool onward) const override {
    for (size_t i = 0; i < count; i++)
      kernels_.pullBack(spec.activation, stride, frames[i] + driveAt_, frames[i], flow[i], deltas[i]);
    if (recurrent_ == nullptr || !onward) return;
    recurrent_->backward(weights.plain, recurrent_->transposeIn(weights.transposed), deltas + fedBackAt_,
                         flow, count);
  }

  void push(const float* weights, float* frame, float* tangent) const override {
    float *byDrive = scratch_, *byState = byDrive + states * deltaSize,
          *pushed = byState + states * stateSize();
    kernels_.linearise(spec.activation, stride, frame + driveAt_, frame, byDrive, byState);
    if (recurrent_ != nullptr) recurrent_->push(weights, {tangent}, {pushed}, 1);
    for (size_t u = 0; u < stride; u += kLanes) {
      V next[2] = {};
      for (size_t s = 0; s < states; s++) {
        for (size_t r = 0; r < states; r++)
          next[s] =
              mulAdd(load(byState + (s * states + r) * stride + u), load(tangent + r * stride + u), next[s]);
        for (size_t row = u; recurrent_ != nullptr && row < recurrent_->outputSize(); row += stride) {
          next[s] = mulAdd(load(byDrive + s * deltaSize + fedBackAt_ + row), load(pushed + row), next[s]);
        }
      }
      for (size_t s = 0; s < states; s++) store(tangent + s * stride + u, next[s]);
    }
  }

  void own(const float* weights, float* frame, bool leakOnly, float* deltas, float* decay) const override {
    kernels_.linearise(spec.activation, stride, frame + driveAt_, frame, deltas, decay);
    if (recurrent_ == nullptr || leakOnly) return;
    for (size_t gate = 0; gate < recurrent_->planes; gate++) {
      for (size_t u = 0; u < stride; u += kLanes) {
        const V self = gather(weights + recurrent_->at(gate, u, 0), diagonal_ + u);
        for (size_t s = 0; s < states; s++) {
          float* byH = decay + s * stateSize() + u;
          store(byH, mulAdd(load(deltas + s * deltaSize + fedBackAt_ + gate * stride + u), self, load(byH)));
        }
      }
    }
  }

 private:
  const UnitKernels& kernels_;
  size_t driveAt_, fedBackAt_ = 0;
  int32_t* diagonal_ = nullptr;  // where, within its tile, each unit's weight on itself lies
  float* scratch_ = nullptr;
};

}  // namespace

std::unique_ptr<Cell> makeUnitCell(const CellSpec& spec, Arena& arena) {
  const UnitKernels* kernels = findUnit(spec.kind);
  return kernels != nullptr ? std::make_unique<UnitCell>(spec, arena, *kernels) : nullptr;
}

}  // namespace tg::TG_SET

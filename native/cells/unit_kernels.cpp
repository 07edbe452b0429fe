#include "cells/unit_kernels.h"

#include "cells/units.h"

namespace tg::TG_SET {
namespace {

// One vector from each of `kCount` planes.
template <int kCount>
struct Planes {
  V at[kCount];
  TG_INLINE Planes(const float* from, size_t stride) {
    TG_UNROLL for (int i = 0; i < kCount; i++) at[i] = load(from + i * stride);
  }
};

template <class Unit>
struct Kernels {
  static constexpr int kD = kDrives<Unit>, kS = kStates<Unit>;

  static void evaluate(Activation activation, size_t stride, const float* drive, const float* state,
                       float* next) {
    for (size_t u = 0; u < stride; u += kLanes) {
      V result[kS];
      Unit::step(Planes<kD>(drive + u, stride).at, Planes<kS>(state + u, stride).at, result, activation);
      TG_UNROLL for (int s = 0; s < kS; s++) store(next + s * stride + u, result[s]);
    }
  }

  static void linearise(Activation activation, size_t stride, const float* drive, const float* state,
                        float* byDrive, float* byState) {
    for (size_t u = 0; u < stride; u += kLanes) {
      const Linearised<Unit, V> step(Planes<kD>(drive + u, stride).at, Planes<kS>(state + u, stride).at,
                                     activation);
      TG_UNROLL for (int s = 0; s < kS; s++) {
        TG_UNROLL for (int i = 0; i < kD; i++) store(byDrive + (s * kD + i) * stride + u, step.next[s].by[i]);
        TG_UNROLL for (int r = 0; r < kS; r++)
            store(byState + (s * kS + r) * stride + u, step.next[s].by[kD + r]);
      }
    }
  }

  static void pullBack(Activation activation, size_t stride, const float* drive, const float* state,
                       float* flow, float* delta) {
    for (size_t u = 0; u < stride; u += kLanes) {
      const Linearised<Unit, V> step(Planes<kD>(drive + u, stride).at, Planes<kS>(state + u, stride).at,
                                     activation);
      const Planes<kS> arriving(flow + u, stride);
      TG_UNROLL for (int i = 0; i < kD; i++) store(delta + i * stride + u, step.pullBack(arriving.at, i));
      TG_UNROLL for (int s = 0; s < kS; s++) store(flow + s * stride + u, step.pullBack(arriving.at, kD + s));
    }
  }
};

template <class... Units>
const UnitKernels* find(UnitList<Units...>, std::string_view name) {
  static constexpr UnitKernels kAll[] = {
      {Units::kShape, Kernels<Units>::evaluate, Kernels<Units>::linearise, Kernels<Units>::pullBack}...};
  for (const UnitKernels& kernels : kAll) {
    if (name == kernels.shape.name) return &kernels;
  }
  return nullptr;
}

}  // namespace

const UnitKernels* findUnit(std::string_view name) { return find(AllUnits{}, name); }

}  // namespace tg::TG_SET

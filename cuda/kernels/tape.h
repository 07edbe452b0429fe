#pragma once

#include "cuda/kernels/rows.h"

namespace tg::gpu {

// Opens a step, over [stream][state, then input].
struct OpenStep {
  uint32_t stateSize, inputWidth;
  Rows state, frames, cotangents;
  const float* inputs;
  float carry;
  float *carries, *continues;

  TG_DEVICE void operator()(size_t item) const {
    const auto [i, j] = Entry(item, stateSize + inputWidth);
    frames[i][j] = j < stateSize ? state[i][j] : inputs[i * inputWidth + j - stateSize];
    if (j < stateSize) cotangents[i][j] = 0;
    if (j > 0) return;
    carries[i] = carry * continues[i];
    continues[i] = 1;
  }
};

// flow ← carry·flow + cotangent, over [stream][state]. The last step has no carries, as nothing flows into
// it.
struct CarryBack {
  uint32_t stateSize;
  Rows flow, cotangents;
  const float* carries;

  TG_DEVICE void operator()(size_t item) const {
    const auto [i, j] = Entry(item, stateSize);
    const bool cut = carries == nullptr || carries[i] == 0;
    flow[i][j] = cut ? cotangents[i][j] : mulAdd(carries[i], flow[i][j], cotangents[i][j]);
  }
};

// The flows whose backward passes give a Jacobian, over [stream][pass][state]: pass p is 1 on the p-th run of
// `run` entries.
struct SeedFlows {
  uint32_t stateSize, run;
  Rows flow;

  TG_DEVICE void operator()(size_t item) const {
    const auto [i, j] = Entry(item, stateSize);
    flow[i][j] = float(j / run == i % (stateSize / run));
  }
};

}  // namespace tg::gpu

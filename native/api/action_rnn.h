// The recurrence of a GVF network, with one set of weights for each action (Schlegel et al. 2018, section
// 10): s = σ(W[a]·s_before + U[a]·x + b[a]). The recent steps lie in a ring of slots, which the caller fills.
#pragma once

#include <cstddef>
#include <memory>

#include "api/activation.h"
#include "runtime/dispatch.h"

namespace tg {

struct ActionRnnSpec {
  size_t inputs, units, actions, slots;
  Activation activation;

  // Of a slot's state, on every instruction set.
  size_t stride() const { return (units + 15) / 16 * 16; }
  size_t parameterCount() const { return actions * units * (inputs + units + 1); }
};

struct ActionRnnBuffers {
  float* weights;
  float* inputs;     // [slot][input]
  float* actions;    // [slot]
  float* states;     // [slot][stride]
  float* tangents;   // [slot][stride]
  float* cotangent;  // [stride], zero from `units` on
};

// The `depth` steps that end in the slot `last`. The state before them counts as a constant.
struct Span {
  size_t last, depth;
};

// Every other pointer is to a vector in the layout of the weights.
class ActionRnn {
 public:
  virtual ~ActionRnn() = default;

  virtual size_t size() const = 0;
  // Nothing below may be called before it.
  virtual void bind(const ActionRnnBuffers& buffers) = 0;

  virtual void forward(Span span) = 0;
  // gradient += ∇(cotangent·s), where s is the last state.
  virtual void backward(Span span, float* gradient) = 0;
  // Writes the tangents: the derivatives of the states as the weights move along `direction`.
  virtual void forwardTangent(Span span, const float* direction) = 0;
  // After forwardTangent(): backward(), and product += ∇²(cotangent·s)·direction.
  virtual void backwardTangent(Span span, const float* direction, float* gradient, float* product) = 0;

  // For the weights of each unit j: to ← cotangent[j]·from, or with `add`, to += cotangent[j]·from.
  virtual void scaleUnits(const float* from, float* to, bool add) const = 0;

  // The portable order: U, W and b, each as [action][unit][column].
  virtual void pack(const float* vector, float* flat) const = 0;
  virtual void unpack(const float* flat, float* vector) const = 0;
};

TG_FOR_EACH_SET(std::unique_ptr<ActionRnn> makeActionRnn(const ActionRnnSpec& spec))

}  // namespace tg

#include "api/action_rnn.h"

#include <algorithm>

#include "binding/binding.h"
#include "runtime/denormals.h"
#include "runtime/select.h"

namespace tg::binding {
namespace {

// A recurrence with the buffers that it shares with JavaScript.
struct Bound {
  Bound(Napi::Env env, const ActionRnnSpec& spec, std::unique_ptr<ActionRnn> made, Napi::Object holder)
      : spec(spec),
        rnn(std::move(made)),
        weights(env, rnn->size(), holder, "weights"),
        inputs(env, spec.slots * spec.inputs, holder, "inputs"),
        actions(env, spec.slots, holder, "actions"),
        states(env, spec.slots * spec.stride(), holder, "states"),
        tangents(env, spec.slots * spec.stride(), holder, "tangents"),
        cotangent(env, spec.units, holder, "cotangent") {
    rnn->bind({weights.data, inputs.data, actions.data, states.data, tangents.data, cotangent.data});
  }

  Span span(const Napi::CallbackInfo& call) const {
    return {whole(call[0], "last", 0, spec.slots - 1), whole(call[1], "depth", 1, spec.slots - 1)};
  }
  float* vector(const Napi::Value& value) const { return floats(value, "vector", rnn->size()).data(); }
  float* flat(const Napi::Value& value) const { return floats(value, "flat", spec.parameterCount()).data(); }

  const ActionRnnSpec spec;
  const std::unique_ptr<ActionRnn> rnn;
  const SharedFloats weights, inputs, actions, states, tangents, cotangent;
};

// (isa, spec) → the NativeActionRnn of lib/native/action-rnn.ts
Napi::Value actionRnn(const Napi::CallbackInfo& info) {
  const Options options(info[1], "spec");
  const ActionRnnSpec spec{.inputs = options.whole("inputs", 1, 1 << 24),
                           .units = options.whole("units", 1, 1 << 20),
                           .actions = options.whole("actions", 1, 1 << 16),
                           .slots = options.whole("slots", 2, 1 << 24),
                           .activation = options.activation("activation", Activation::kIdentity)};
  std::unique_ptr<ActionRnn> made = TG_SELECT(text(info[0], "isa"), makeActionRnn)(spec);
  // No typed array is longer.
  if (std::max({made->size(), spec.slots * spec.inputs, spec.slots * spec.stride()}) > size_t{1} << 32)
    throw std::bad_alloc();
  Napi::Object buffers = Napi::Object::New(info.Env());
  Handle<Bound> handle(info.Env(), std::make_shared<Bound>(info.Env(), spec, std::move(made), buffers), 0);
  handle.object.Set("buffers", buffers);

  const auto kernel = [&](const char* name, auto body) {
    handle.method(name, [body](Bound& self, const Napi::CallbackInfo& call) {
      const FlushDenormals flush;
      body(self, call);
    });
  };
  using Call = const Napi::CallbackInfo&;
  kernel("forward", [](Bound& self, Call call) { self.rnn->forward(self.span(call)); });
  kernel("backward",
         [](Bound& self, Call call) { self.rnn->backward(self.span(call), self.vector(call[2])); });
  kernel("forwardTangent",
         [](Bound& self, Call call) { self.rnn->forwardTangent(self.span(call), self.vector(call[2])); });
  kernel("backwardTangent", [](Bound& self, Call call) {
    self.rnn->backwardTangent(self.span(call), self.vector(call[2]), self.vector(call[3]),
                              self.vector(call[4]));
  });
  kernel("scaleUnits", [](Bound& self, Call call) {
    self.rnn->scaleUnits(self.vector(call[0]), self.vector(call[1]), call[2].ToBoolean());
  });
  kernel("pack", [](Bound& self, Call call) { self.rnn->pack(self.vector(call[0]), self.flat(call[1])); });
  kernel("unpack",
         [](Bound& self, Call call) { self.rnn->unpack(self.flat(call[0]), self.vector(call[1])); });
  return handle.object;
}

const Export kActionRnn("actionRnn", actionRnn);

}  // namespace
}  // namespace tg::binding

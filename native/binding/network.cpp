#include "api/network.h"

#include <algorithm>

#include "binding/binding.h"
#include "runtime/denormals.h"
#include "runtime/select.h"

namespace tg::binding {
namespace {

// Of any extent, row or patch, so that the product of two cannot overflow.
constexpr size_t kLargest = (size_t{1} << 31) - 1;
constexpr size_t kMostLayers = 1024;

ImageShape imageShape(const Options& layer, const char* key) {
  const Options options = layer.object(key);
  const ImageShape shape{options.whole("height", 1, kLargest), options.whole("width", 1, kLargest),
                         options.whole("channels", 1, kLargest)};
  if (double(shape.pixels()) * double(shape.channels) > kLargest)
    refuse(layer.get(key), key, "a smaller shape");
  return shape;
}

LayerSpec layerSpec(const Napi::Value& value) {
  using Kind = LayerSpec::Kind;
  const Options options(value, "layer");
  const LayerSpec spec{.kind = options.choice<Kind>("kind", LayerSpec::kNames),
                       .input = imageShape(options, "input"),
                       .output = imageShape(options, "output"),
                       .kernel = options.whole("kernel", 1, kLargest, 1),
                       .stride = options.whole("stride", 1, kLargest, 1),
                       .padding = options.whole("padding", 0, kLargest, 0),
                       .activation = options.activation("name", Activation::kIdentity)};
  const bool keepsSize = spec.kind == Kind::kLayerNorm || spec.kind == Kind::kActivation;
  if (keepsSize && spec.input.size() != spec.output.size())
    refuse(value, "layer", "as many outputs as inputs");
  const ImageShape& image = spec.kind == Kind::kConvTranspose ? spec.output : spec.input;
  if (double(spec.kernel * spec.kernel) * double(image.channels) > kLargest)
    refuse(value, "layer", "a smaller kernel");
  return spec;
}

NetworkSpec networkSpec(const Napi::Value& value) {
  const Options options(value, "network");
  NetworkSpec spec{.layers = {}, .batch = options.whole("batch", 1, kLargest)};
  for (const Napi::Value& entry : options.list("layers", kMostLayers)) {
    const LayerSpec layer = layerSpec(entry);
    if (!spec.layers.empty() && layer.input.size() != spec.outputs())
      refuse(entry, "layer", "the size of the one before");
    spec.layers.push_back(layer);
  }
  if (spec.layers.empty()) refuse(value, "layers", "at least one");
  return spec;
}

// A network with the buffers that it shares with JavaScript.
struct Bound {
  Bound(Napi::Env env, const NetworkSpec& spec, std::unique_ptr<Network> made, Napi::Object holder)
      : network(std::move(made)),
        size(size_t(network->size())),
        weights(env, size, holder, "weights"),
        gradient(env, size, holder, "gradient"),
        input(env, spec.batch * spec.inputs(), holder, "input"),
        inputGradient(env, spec.batch * spec.inputs(), holder, "inputGradient"),
        output(env, spec.batch * spec.outputs(), holder, "output"),
        cotangent(env, spec.batch * spec.outputs(), holder, "cotangent") {
    network->commit();
  }

  float* vector(const Napi::Value& value, const char* name) const { return floats(value, name, size).data(); }
  float* flat(const Napi::Value& value) const {
    return floats(value, "flat", network->parameterCount()).data();
  }

  const std::unique_ptr<Network> network;
  const size_t size;
  const SharedFloats weights, gradient, input, inputGradient, output, cotangent;
};

double totalBytes(const NetworkSpec& spec, const Network& network) {
  const double rows = double(spec.batch) * double(spec.inputs() + spec.outputs());
  return network.bytes() + 2 * sizeof(float) * (network.size() + rows);
}

// (isa, spec) → bytes
Napi::Value networkBytes(const Napi::CallbackInfo& info) {
  const NetworkSpec spec = networkSpec(info[1]);
  return Napi::Number::New(info.Env(), totalBytes(spec, *TG_SELECT(text(info[0], "isa"), makeNetwork)(spec)));
}

// (isa, spec) → the NativeNetwork of lib/native/network.ts
Napi::Value network(const Napi::CallbackInfo& info) {
  const NetworkSpec spec = networkSpec(info[1]);
  std::unique_ptr<Network> made = TG_SELECT(text(info[0], "isa"), makeNetwork)(spec);
  if (made->size() == 0) refuse(info[1], "layers", "one with weights");
  // No typed array is longer.
  if (made->size() > 0x1p32 || double(spec.batch) * double(std::max(spec.inputs(), spec.outputs())) > 0x1p32)
    throw std::bad_alloc();
  const double bytes = made->bytes();
  Napi::Object buffers = Napi::Object::New(info.Env());
  Handle<Bound> handle(info.Env(), std::make_shared<Bound>(info.Env(), spec, std::move(made), buffers),
                       bytes);
  handle.object.Set("buffers", buffers);

  handle.method("forward", [batch = spec.batch](Bound& self, const Napi::CallbackInfo& call) {
    const size_t rows = whole(call[0], "rows", 1, batch);
    const FlushDenormals flush;
    self.network->forward(self.weights.data, self.input.data, self.output.data, rows);
  });
  // (into, add, toInputs): `into` is a vector, undefined for the bound gradient, or null for none.
  handle.method("backward", [](Bound& self, const Napi::CallbackInfo& call) {
    const bool add = call[1].ToBoolean(), toInputs = call[2].ToBoolean();
    float* into = call[0].IsUndefined() ? self.gradient.data
                  : call[0].IsNull()    ? nullptr
                                        : self.vector(call[0], "into");
    const FlushDenormals flush;
    self.network->backward(self.weights.data, self.cotangent.data, into, add,
                           toInputs ? self.inputGradient.data : nullptr);
  });
  handle.method("hessianProduct", [](Bound& self, const Napi::CallbackInfo& call) {
    float *direction = self.vector(call[0], "direction"), *into = self.vector(call[1], "into");
    if (direction == into) refuse(call[1], "into", "another vector than the direction");
    const FlushDenormals flush;
    self.network->hessianProduct(self.weights.data, self.cotangent.data, direction, into);
  });
  handle.method("pack", [](Bound& self, const Napi::CallbackInfo& call) {
    self.network->pack(self.vector(call[0], "vector"), self.flat(call[1]));
  });
  handle.method("unpack", [](Bound& self, const Napi::CallbackInfo& call) {
    self.network->unpack(self.flat(call[0]), self.vector(call[1], "into"));
  });
  return handle.object;
}

const Export kNetworkBytes("networkBytes", networkBytes);
const Export kNetwork("network", network);

}  // namespace
}  // namespace tg::binding

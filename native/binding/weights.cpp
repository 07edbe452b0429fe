#include "api/weights.h"

#include "binding/binding.h"
#include "runtime/denormals.h"
#include "runtime/select.h"

namespace tg::binding {
namespace {

constexpr size_t kLongest = size_t{1} << 32;

void checkWholeVectors(const Napi::Value& value, size_t size, size_t lanes) {
  if (size % lanes != 0) refuse(value, "size", "a multiple of " + std::to_string(lanes));
}

// (isa) → { zeros, blend, dot }
Napi::Value weightFunctions(const Napi::CallbackInfo& info) {
  const WeightKernels kernels = TG_SELECT(text(info[0], "isa"), weightKernels)();
  const auto vector = [kernels](const Napi::Value& value) {
    const std::span<float> entries = floats(value, "vector");
    checkWholeVectors(value, entries.size(), kernels.lanes);
    return entries;
  };
  Napi::Object functions = Napi::Object::New(info.Env());
  const auto add = [&](const char* name, auto body) {
    functions.Set(name, Napi::Function::New(info.Env(), body));
  };
  add("zeros", [](const Napi::CallbackInfo& call) {
    Napi::Object holder = Napi::Object::New(call.Env());
    const SharedFloats zeros(call.Env(), whole(call[0], "size", 1, kLongest), holder, "zeros");
    return holder.Get("zeros");
  });
  add("blend", [=](const Napi::CallbackInfo& call) {
    const float keep = float(number(call[1], "keep")), scale = float(number(call[2], "scale"));
    const std::span<float> y = vector(call[0]), x = floats(call[3], "x", y.size());
    const FlushDenormals flush;
    kernels.blend(y.data(), keep, scale, x.data(), y.size());
  });
  add("dot", [=](const Napi::CallbackInfo& call) {
    const std::span<float> a = vector(call[0]), b = floats(call[1], "b", a.size());
    const FlushDenormals flush;
    return Napi::Number::New(call.Env(), kernels.dot(a.data(), b.data(), a.size()));
  });
  return functions;
}

// (isa, config, size) → { apply, means?, squares?, dispose }
Napi::Value weightOptimizer(const Napi::CallbackInfo& info) {
  const std::string isa = text(info[0], "isa");
  const OptimizerSpec spec = optimizerSpec({info[1], "optimizer"});
  const size_t size = whole(info[2], "size", 1, kLongest);
  checkWholeVectors(info[2], size, TG_SELECT(isa, weightKernels)().lanes);
  const std::shared_ptr<WeightOptimizer> optimizer = TG_SELECT(isa, makeWeightOptimizer)(spec, size);
  Handle<WeightOptimizer> handle(info.Env(), optimizer, 0);
  for (const auto& [key, data] :
       {std::pair{"means", optimizer->means()}, {"squares", optimizer->squares()}}) {
    if (data == nullptr) continue;
    const Napi::ArrayBuffer buffer = share(info.Env(), optimizer, data, size * sizeof(float));
    handle.object.Set(key, Napi::Float32Array::New(info.Env(), size, buffer, 0));
  }
  handle.method("apply", [size](WeightOptimizer& self, const Napi::CallbackInfo& call) {
    const double scale = number(call[2], "scale"), rate = number(call[3], "rate");
    const double error = number(call[4], "error"), count = number(call[5], "count");
    float *weights = floats(call[0], "weights", size).data(),
          *gradient = floats(call[1], "gradient", size).data();
    const FlushDenormals flush;
    return Napi::Boolean::New(call.Env(), self.apply(weights, gradient, scale, rate, error, count));
  });
  return handle.object;
}

const Export kWeightFunctions("weightFunctions", weightFunctions);
const Export kWeightOptimizer("weightOptimizer", weightOptimizer);

}  // namespace
}  // namespace tg::binding

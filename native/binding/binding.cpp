#include "binding/binding.h"

#include <cmath>

#include "runtime/arena.h"
#include "runtime/select.h"

namespace tg::binding {
namespace {

using Function = Napi::Value (*)(const Napi::CallbackInfo&);

std::vector<std::pair<const char*, Function>>& registry() {
  static std::vector<std::pair<const char*, Function>> functions;
  return functions;
}

Napi::Value kernelSets(const Napi::CallbackInfo& info) {
  Napi::Array names = Napi::Array::New(info.Env());
  for (const std::string& set : runnableSets()) names.Set(names.Length(), set);
  return names;
}

const Export kKernelSets("kernelSets", kernelSets);

Napi::Object initialise(Napi::Env env, Napi::Object exports) {
  for (const auto& [name, function] : registry()) exports.Set(name, Napi::Function::New(env, function, name));
  return exports;
}

}  // namespace

Export::Export(const char* name, Function function) { registry().emplace_back(name, function); }

void refuse(const Napi::Value& value, const char* name, const std::string& expected) {
  throw Napi::TypeError::New(value.Env(), std::string(name) + ": expected " + expected);
}

double number(const Napi::Value& value, const char* name) {
  double result;
  if (napi_get_value_double(value.Env(), value, &result) != napi_ok) refuse(value, name, "a number");
  return result;
}

size_t whole(const Napi::Value& value, const char* name, size_t least, size_t most) {
  const double result = number(value, name);
  if (!(result >= double(least) && result <= double(most) && result < 0x1p53 &&
        result == std::floor(result))) {
    refuse(value, name, "a whole number from " + std::to_string(least) + " to " + std::to_string(most));
  }
  return size_t(result);
}

std::string text(const Napi::Value& value, const char* name) {
  if (!value.IsString()) refuse(value, name, "a string");
  return value.As<Napi::String>();
}

Options::Options(const Napi::Value& value, const char* name) {
  if (!value.IsObject()) refuse(value, name, "an object");
  object_ = value.As<Napi::Object>();
}

std::vector<Napi::Value> Options::list(const char* key, size_t most) const {
  const Napi::Value value = get(key);
  if (value.IsUndefined()) return {};
  if (!value.IsArray() || value.As<Napi::Array>().Length() > most)
    refuse(value, key, "an array of at most " + std::to_string(most));
  const Napi::Array array = value.As<Napi::Array>();
  std::vector<Napi::Value> entries(array.Length());
  for (uint32_t i = 0; i < entries.size(); i++) entries[i] = array.Get(i);
  return entries;
}

OptimizerSpec optimizerSpec(const Options& options) {
  OptimizerSpec spec;
  spec.kind = options.choice<OptimizerSpec::Kind>("kind", OptimizerSpec::kNames);
  spec.beta1 = options.number("beta1", spec.beta1);
  spec.beta2 = options.number(spec.kind == OptimizerSpec::Kind::kRmsprop ? "decay" : "beta2", spec.beta2);
  spec.epsilon = options.number("epsilon", spec.epsilon);
  spec.kappa = options.number("kappa", spec.kappa);
  spec.weightDecay = options.number("weightDecay", 0);
  spec.clip = options.number("clip", 0);
  return spec;
}

Napi::ArrayBuffer share(Napi::Env env, std::shared_ptr<void> owner, void* data, size_t bytes) {
  // Node 20 refuses a longer buffer, and then both it and node-addon-api would free the finalizer.
  if (uint64_t{bytes} > uint64_t{1} << 32) throw std::bad_alloc();
  const auto release = [owner = std::move(owner)](Napi::Env, void*) {};
  return Napi::ArrayBuffer::New(env, data, bytes, release);
}

SharedFloats::SharedFloats(Napi::Env env, size_t count, Napi::Object holder, const char* key) {
  const auto arena = std::make_shared<Arena>();
  arena->reserve(data, std::ceil(double(count) / 16) * 16);
  arena->commit();
  owner = arena;
  holder.Set(key, Napi::Float32Array::New(env, count, share(env, owner, data, count * sizeof(float)), 0));
}

}  // namespace tg::binding

using tg::binding::initialise;
NODE_API_MODULE(tracegrad, initialise)

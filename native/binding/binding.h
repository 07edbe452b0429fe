// What every part of the binding shares: argument checks, and the life of a native object.
// TypeScript checks users' input and words the errors. The checks here keep any call from harming the
// process.
#pragma once

#include <napi.h>

#include <memory>
#include <span>
#include <stdexcept>
#include <string>
#include <vector>

#include "api/activation.h"
#include "api/optimizer.h"

namespace tg::binding {

// `const Export name("name", function);` at file scope adds a function to the addon.
struct Export {
  Export(const char* name, Napi::Value (*function)(const Napi::CallbackInfo&));
};

[[noreturn]] void refuse(const Napi::Value& value, const char* name, const std::string& expected);

// Any number, NaN included.
double number(const Napi::Value& value, const char* name);
size_t whole(const Napi::Value& value, const char* name, size_t least, size_t most);
std::string text(const Napi::Value& value, const char* name);

constexpr size_t kAnyLength = ~size_t{0};

// The elements of a typed array. They are valid only until JavaScript next runs, which a property read may
// cause: take arrays last, and keep none.
template <class T>
std::span<T> elements(const Napi::Value& value, const char* name, napi_typedarray_type type, size_t length) {
  napi_typedarray_type actual;
  size_t count = 0;
  void* data = nullptr;
  const bool typed =
      napi_get_typedarray_info(value.Env(), value, &actual, &count, &data, nullptr, nullptr) == napi_ok;
  if (!typed || actual != type) refuse(value, name, "another type of typed array");
  if (length != kAnyLength && count != length) refuse(value, name, std::to_string(length) + " elements");
  return {static_cast<T*>(data), count};
}

inline std::span<float> floats(const Napi::Value& value, const char* name, size_t length = kAnyLength) {
  return elements<float>(value, name, napi_float32_array, length);
}
inline std::span<double> doubles(const Napi::Value& value, const char* name, size_t length = kAnyLength) {
  return elements<double>(value, name, napi_float64_array, length);
}
inline std::span<int32_t> integers(const Napi::Value& value, const char* name, size_t length = kAnyLength) {
  return elements<int32_t>(value, name, napi_int32_array, length);
}

// Checked reads from an object of options.
class Options {
 public:
  Options(const Napi::Value& value, const char* name);

  Napi::Value get(const char* key) const { return object_.Get(key); }
  bool has(const char* key) const { return !get(key).IsUndefined(); }
  bool flag(const char* key) const { return get(key).ToBoolean(); }
  double number(const char* key, double fallback) const {
    return has(key) ? binding::number(get(key), key) : fallback;
  }
  size_t whole(const char* key, size_t least, size_t most) const {
    return binding::whole(get(key), key, least, most);
  }
  size_t whole(const char* key, size_t least, size_t most, size_t fallback) const {
    return has(key) ? whole(key, least, most) : fallback;
  }
  std::string text(const char* key) const { return binding::text(get(key), key); }
  Options object(const char* key) const { return {get(key), key}; }
  // The entries of an array of at most `most`; none if it is left out.
  std::vector<Napi::Value> list(const char* key, size_t most) const;

  // The enum whose entry in `names` is the option's text.
  template <class Enum>
  Enum choice(const char* key, std::span<const char* const> names) const {
    const std::string name = text(key);
    for (size_t i = 0; i < names.size(); i++) {
      if (name == names[i]) return static_cast<Enum>(i);
    }
    refuse(get(key), key, "a known name");
  }
  Activation activation(const char* key, Activation fallback) const {
    return has(key) ? choice<Activation>(key, kActivationNames) : fallback;
  }

 private:
  Napi::Object object_;
};

// Reads a config made by sgd(), adam(), rmsprop() or obgd().
OptimizerSpec optimizerSpec(const Options& options);

// Memory that native code owns and JavaScript sees as an ArrayBuffer. Each side keeps it alive, so detaching
// the buffer or disposing of its user cannot leave the other with a dangling pointer.
Napi::ArrayBuffer share(Napi::Env env, std::shared_ptr<void> owner, void* data, size_t bytes);

// `count` zeroed floats of that kind, aligned, and readable up to the next multiple of 16.
struct SharedFloats {
  SharedFloats(Napi::Env env, size_t count, Napi::Object holder, const char* key);
  std::shared_ptr<void> owner;
  float* data = nullptr;
};

// A native object behind a plain JavaScript object whose methods are closures over it. They need no `this`,
// so a call is neither slowed by unwrapping nor open to a wrong receiver. It is freed by `dispose` or by
// collection.
template <class T>
class Handle {
 public:
  struct Slot {
    std::shared_ptr<T> value;
    bool busy = false;  // while another thread works on it
    napi_env env;
    int64_t bytes = 0;

    T& use() const {
      if (!value) throw std::logic_error("the native object was disposed");
      if (busy) throw std::logic_error("the native object is busy");
      return *value;
    }
    // Tells the collector how much memory hangs on the object.
    void weigh(double total) {
      int64_t ignored;
      napi_adjust_external_memory(env, int64_t(total) - bytes, &ignored);
      bytes = int64_t(total);
    }
    ~Slot() {
      if (bytes != 0) weigh(0);
    }
  };

  Handle(Napi::Env env, std::shared_ptr<T> value, double bytes)
      : slot(std::make_shared<Slot>()), object(Napi::Object::New(env)) {
    slot->value = std::move(value);
    slot->env = env;
    slot->weigh(bytes);
    object.Set("dispose", Napi::Function::New(env, [slot = slot](const Napi::CallbackInfo&) {
                 slot->value.reset();
                 slot->weigh(0);
               }));
  }

  // Adds the method body(T&, info), which returns nothing or a Napi::Value. It must not call into JavaScript.
  template <class Body>
  void method(const char* name, Body body) {
    object.Set(name, Napi::Function::New(object.Env(), [slot = slot, body](const Napi::CallbackInfo& info) {
                 return body(slot->use(), info);
               }));
  }

  std::shared_ptr<Slot> slot;
  Napi::Object object;
};

}  // namespace tg::binding

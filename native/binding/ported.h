#pragma once

#include "binding/binding.h"

namespace tg::binding {

// An object that is planned first and allocated later, and then works through a port: a float buffer, laid
// out as `Layout` says, that JavaScript sees too.
template <class T, class Layout>
struct Ported {
  Layout port;
  std::shared_ptr<void> portOwner;  // outlives the object
  std::unique_ptr<T> planned;
  float* io = nullptr;  // null until it is allocated
  bool tried = false;

  T& ready() const {
    if (io == nullptr) throw std::logic_error("the native object is not allocated");
    return *planned;
  }

  using Offset = std::pair<const char*, size_t Layout::*>;

  // A handle with `bytes`, and `allocate()`, which returns the port as `io` beside the named offsets, or
  // undefined if the memory is not to be had.
  static Handle<Ported> wrap(Napi::Env env, const Layout& port, std::unique_ptr<T> object,
                             std::vector<Offset> offsets) {
    const double bytes = object->bytes() + double(port.size) * sizeof(float);
    Handle<Ported> handle(env, std::make_shared<Ported>(Ported{port, nullptr, std::move(object)}), 0);
    handle.object.Set("bytes", bytes);
    handle.method(
        "allocate",
        [slot = handle.slot, bytes, offsets](Ported& self, const Napi::CallbackInfo& info) -> Napi::Value {
          if (self.tried || self.port.size > INT32_MAX) return {};
          self.tried = true;
          const std::shared_ptr<Ported> held = slot->value;
          Napi::Object result = Napi::Object::New(info.Env());
          try {
            const SharedFloats io(info.Env(), self.port.size, result, "io");
            self.portOwner = io.owner;
            self.planned->allocate(io.data);
            self.io = io.data;
          } catch (const std::bad_alloc&) {
            return {};
          }
          slot->weigh(bytes);
          for (const auto& [name, offset] : offsets) result.Set(name, double(self.port.*offset));
          return result;
        });
    return handle;
  }
};

}  // namespace tg::binding

#include "binding/engine.h"
#include "runtime/select.h"

namespace tg::binding {
namespace {

Napi::Value engine(const Napi::CallbackInfo& info) {
  const std::string set = text(info[0], "isa");
  const EngineSpec spec = engineSpec(Options(info[1], "spec"));
  return wrapEngine(info.Env(), spec, TG_SELECT(set, makeEngine)(spec));
}

const Export kEngine("engine", engine);

}  // namespace
}  // namespace tg::binding

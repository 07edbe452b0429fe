#pragma once

#include "api/fleet.h"
#include "binding/engine.h"

namespace tg::binding {

// The JavaScript face of a fleet of any back end.
Napi::Value wrapFleet(Napi::Env env, const EngineSpec& spec, std::unique_ptr<Fleet> fleet);

}  // namespace tg::binding

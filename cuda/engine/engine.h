#pragma once

#include "api/fleet.h"

namespace tg::gpu {

// An engine whose state stays on the device, with the CPU engine's counters and slots. Planning it needs no
// device. Throws std::invalid_argument, whose message names the part of the spec that it does not run.
std::unique_ptr<Engine> makeEngine(const EngineSpec& spec);

// The same for a fleet, with the CPU fleet's records.
std::unique_ptr<Fleet> makeFleet(const EngineSpec& spec);

}  // namespace tg::gpu

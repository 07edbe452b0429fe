#include "binding/fleet.h"

#include "binding/ported.h"
#include "runtime/denormals.h"

namespace tg::binding {

Napi::Value wrapFleet(Napi::Env env, const EngineSpec& spec, std::unique_ptr<Fleet> fleet) {
  using Bound = Ported<Fleet, FleetPort>;
  const double recordSize = double(fleet->recordSize());
  Handle<Bound> handle = Bound::wrap(env, FleetPort(spec), std::move(fleet),
                                     {{"target", &FleetPort::target},
                                      {"turn", &FleetPort::turn},
                                      {"rate", &FleetPort::rate},
                                      {"updates", &FleetPort::updates},
                                      {"output", &FleetPort::output},
                                      {"loss", &FleetPort::loss}});
  handle.object.Set("recordSize", recordSize);
  handle.method("execute", [](Bound& bound, const Napi::CallbackInfo& info) {
    const auto op = FleetOp(whole(info[0], "op", 0, size_t(FleetOp::kCount) - 1));
    const FlushDenormals flush;
    bound.ready().execute(op);
  });
  handle.method("transfer", [members = spec.batch](Bound& bound, const Napi::CallbackInfo& info) {
    const size_t member = whole(info[0], "member", 0, members - 1);
    const bool write = info[2].ToBoolean();
    bound.ready().transfer(member, floats(info[1], "record", bound.ready().recordSize()).data(), write);
  });
  return handle.object;
}

}  // namespace tg::binding

// The fast paths against the plain one, whose gradients gradient_test.cpp checks.
#include "api/fleet.h"
#include "runtime/select.h"
#include "tests/trial.h"

namespace tg::test {
namespace {

using Kind = RuleSpec::Kind;

Values widen(const std::vector<float>& values) { return {values.begin(), values.end()}; }

std::vector<float> train(const std::string& set, const EngineSpec& spec) {
  Trial trial(set, spec);
  for (size_t t = 0; t < Trial::kSteps; t++) {
    for (size_t i = 0; i < trial.port.output - trial.port.draws; i++) trial.setDraw(i, Draws(t + i).bits());
    trial.step(t);
    if (t == 2) continue;
    const bool replays = spec.rule.kind == Kind::kReplay;
    trial.learn(t, replays || (spec.rule.kind == Kind::kWindow && t % 2 == 0) ? -1 : 0.01);
    if (replays) trial.engine->execute(Op::kReplay, 0);
    if (replays) trial.engine->execute(Op::kUpdate, 0.01);
  }
  return trial.weights();
}

TEST(onePassUpdatesEqualStoredGradients) {
  size_t variant = 0;
  for (const std::string& name : kCellNames) {
    for (const RuleSpec& rule : {RuleSpec{.kind = Kind::kInfluence, .hops = 1},
                                 {.kind = Kind::kLeak},
                                 {.kind = Kind::kUoro},
                                 {.kind = Kind::kFrozen}}) {
      EngineSpec spec = specOf(cellNamed(name, variant % 2 == 0 ? 33 : 3), rule);
      spec.optimizer.kind = OptimizerSpec::Kind(variant++ % 3);
      spec.optimizer.weightDecay = 0.1;
      const std::vector<float> stored = train(set, spec);
      spec.everyStep = true;
      checkClose(train(set, spec), widen(stored), 1e-6, name + " under " + RuleSpec::kNames[int(rule.kind)]);
    }
  }
}

TEST(threadsChangeNoBit) {
  for (const char* name : {"lstm", "sparse gru", "columnar"}) {
    for (const RuleSpec& rule :
         {RuleSpec{.kind = Kind::kInfluence, .hops = 1},
          {.kind = Kind::kInfluence},
          {.kind = Kind::kWindow, .window = 2},
          {.kind = Kind::kReplay, .window = 2, .buffer = 3, .penalty = 1, .stateRate = 0.1f}}) {
      const bool exact = rule.kind == Kind::kInfluence && rule.hops == 0;
      EngineSpec spec = specOf(cellNamed(name, exact ? 21 : 100), rule);
      spec.batch = rule.kind == Kind::kInfluence ? 2 : 19;
      spec.optimizer.kind = OptimizerSpec::Kind::kAdam;
      const std::vector<float> alone = train(set, spec);
      spec.threads = 3;
      check(train(set, spec) == alone, std::string(name) + " under " + RuleSpec::kNames[int(rule.kind)]);
    }
  }
}

TEST(aFleetMemberFollowsAnEngine) {
  for (const char* name : {"rnn", "leaky", "gated", "gru", "lstm", "rtu"}) {
    EngineSpec spec = specOf(cellNamed(name, 3), {.kind = Kind::kInfluence, .hops = 1});
    spec.optimizer.kind = OptimizerSpec::Kind::kAdam;
    const std::vector<float> expected = train(set, spec);
    Trial trial(set, spec);
    constexpr size_t kMember = 17;
    spec.batch = 19;
    const FleetPort port(spec);
    std::vector<float> io(port.size), record = trial.weights();
    const std::unique_ptr<Fleet> fleet = TG_SELECT(set, makeFleet)(spec);
    fleet->allocate(io.data());
    record.resize(fleet->recordSize());
    fleet->transfer(kMember, record.data(), true);
    io[port.rate + kMember] = 0.01f;
    for (size_t t = 0; t < Trial::kSteps; t++) {
      std::copy_n(trial.xs[t][0].begin(), 3, &io[port.input + 3 * kMember]);
      std::copy_n(trial.ys[t][0].begin(), 2, &io[port.target + 2 * kMember]);
      io[port.turn + kMember] = t == 3 ? kCatchUp : kTakePart;
      fleet->execute(FleetOp::kStep);
      if (t == 2) continue;
      io[port.updates + kMember]++;
      fleet->execute(FleetOp::kLearn);
    }
    fleet->transfer(kMember, record.data(), false);
    record.resize(expected.size());
    checkClose(record, widen(expected), 1e-5, name);
  }
}

}  // namespace
}  // namespace tg::test

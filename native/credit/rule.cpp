#include "credit/replay.h"

namespace tg::TG_SET {
namespace {

// Only the readout learns.
class Frozen final : public Rule {
 public:
  using Rule::Rule;
  bool fuses() const override { return true; }
  bool consume(To) override { return true; }
};

// Backpropagation through the open window. ARTBP's weights are the tape's carries.
class Window final : public Rule {
 public:
  Window(Model& model, Tape& tape) : Rule(model, tape) {
    tape.enableBackward();
    model.reserve(flow_, double(tape.rows), cell.stateSize());
  }

  bool spansResets() const override { return true; }

  bool consume(To destination) override {
    if (destination == To::kNowhere) return true;
    for (size_t i = 0; i < tape.rows; i++) clear(flow_[i], cell.stateSize());
    tape.backward({flow_, model.gradient});
    return true;
  }

 private:
  Rows flow_;
};

std::unique_ptr<Rule> makeInfluence(Model& model, Tape& tape) {
  const Cell& cell = *model.cell;
  if (model.spec.rule.metaRate > 0) return makeMetaTraces(model, tape);
  if (model.spec.rule.hops == 1 || cell.independent) return makeOwnTraces(model, tape);
  if (cell.local && cell.spec.sparse) return makeSparseInfluence(model, tape);
  return makeDenseInfluence(model, tape);
}

}  // namespace

std::unique_ptr<Rule> makeRule(Model& model, Tape& tape) {
  switch (model.spec.rule.kind) {
    case RuleSpec::Kind::kInfluence:
      return makeInfluence(model, tape);
    case RuleSpec::Kind::kLeak:
      return makeOwnTraces(model, tape);
    case RuleSpec::Kind::kUoro:
      return makeUoro(model, tape);
    case RuleSpec::Kind::kWindow:
      return std::make_unique<Window>(model, tape);
    case RuleSpec::Kind::kReplay:
      return std::make_unique<Replay>(model, tape);
    default:
      return std::make_unique<Frozen>(model, tape);
  }
}

}  // namespace tg::TG_SET

#pragma once

#include "credit/tape.h"

namespace tg::TG_SET {

// A credit rule turns the tape's open steps into a gradient of the cell's weights. Each is written once, for
// any cell.
class Rule {
 public:
  Rule(Model& model, Tape& tape) : model(model), cell(*model.cell), tape(tape) {}
  Rule(const Rule&) = delete;
  Rule& operator=(const Rule&) = delete;
  virtual ~Rule() = default;

  // Fills index tables, once the arena is committed.
  virtual void prepare() {}

  // The tape has just got a step.
  virtual void stepped() {}

  // Where the cell's gradient goes: nowhere, as no open step has a loss; into the stored gradient; or, if the
  // rule fuses(), straight through the update that the optimizer has begun.
  enum class To { kNowhere, kGradient, kOptimizer };
  virtual bool fuses() const { return false; }

  // Consumes the open steps. Returns whether the weights stayed finite.
  virtual bool consume(To destination) = 0;

  // With no step open: adds the gradient that the first stream's cotangent has under the traces as they
  // stand.
  virtual void read() {}

  // Whether the open steps can stay open across the reset of one stream.
  virtual bool spansResets() const { return false; }
  // Forgets a stream's past.
  virtual void reset(size_t /*stream*/) {}

  virtual void list(Inventory& /*inventory*/) {}

 protected:
  // Calls kernel(sink) with the sink of a destination. The kernel returns sink.finite().
  template <class Kernel>
  TG_INLINE bool withSink(To destination, Kernel&& kernel) const {
    if (destination == To::kNowhere) return kernel(Discard{});
    if (destination == To::kGradient) return kernel(Accumulate{model.gradient});
    return model.optimizer.withSink(model.weights, kernel);
  }

  Model& model;
  const Cell& cell;
  Tape& tape;
};

std::unique_ptr<Rule> makeOwnTraces(Model& model, Tape& tape);
std::unique_ptr<Rule> makeMetaTraces(Model& model, Tape& tape);
std::unique_ptr<Rule> makeDenseInfluence(Model& model, Tape& tape);
std::unique_ptr<Rule> makeSparseInfluence(Model& model, Tape& tape);
std::unique_ptr<Rule> makeUoro(Model& model, Tape& tape);

// The cheapest rule that computes what the spec asks for.
std::unique_ptr<Rule> makeRule(Model& model, Tape& tape);

}  // namespace tg::TG_SET

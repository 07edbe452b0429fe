#pragma once

#include "credit/rule.h"

namespace tg::TG_SET {

// Keeps the latest steps, and runs T of them again from a stored state with today's weights. This is
// fixed-point propagation (Nath et al. 2020, eqs. 6 and 7); replaying the newest step, with no penalty, is
// sliding BPTT.
class Replay final : public Rule {
 public:
  Replay(Model& model, Tape& tape);

  void stepped() override;
  bool consume(To) override { return true; }
  void read() override;
  bool spansResets() const override { return true; }
  void list(Inventory& inventory) override;

  // Keeps the target of the newest step.
  void scored();
  // Replays the steps whose ages are in the port, adds to the gradient, and moves the stored states.
  void replay();
  // Empties the history.
  void forget();

 private:
  // The entry `age` steps before the newest. Those from before the first step are zero, and so read as
  // resets.
  float* entry(size_t age, size_t stream) const {
    return history_[(steps_ + capacity_ - 1 - age) % capacity_ * tape.rows + stream];
  }
  size_t age(size_t row) const { return ages_[row]; }
  void runAgain(size_t first, size_t last);

  const RuleSpec& spec_;
  const size_t capacity_, rows_;
  // An entry holds the state after its step, then the input, the target, its weight, and 0 if the state was
  // reset.
  const size_t inputAt_, targetAt_, weightAt_, carryAt_;
  size_t steps_ = 0;
  Tape again_;
  Rows history_, states_, work_, flows_;
  uint32_t* ages_ = nullptr;
};

}  // namespace tg::TG_SET

#include "cuda/engine/engine.h"

#include <stdexcept>

#include "cuda/engine/rule.h"
#include "cuda/kernels/tape.h"

namespace tg::gpu {
namespace {

void require(bool condition, const char* message) {
  if (!condition) throw std::logic_error(message);
}

class DeviceEngine final : public Engine {
 public:
  explicit DeviceEngine(const EngineSpec& given)
      : model_(given),
        spec_(model_.spec),
        cell_(*model_.cell),
        tape_(model_.tape),
        port_(spec_),
        rule_(makeRule(model_)),
        fused_(spec_.everyStep && spec_.batch == 1 && spec_.optimizer.elementwise() && rule_->fuses()),
        trainedFrom_(spec_.rule.kind == RuleSpec::Kind::kFrozen ? cell_.layout.size : 0),
        storedFrom_(fused_ ? cell_.layout.size : trainedFrom_),
        optimizer_(spec_.optimizer, model_.size - trainedFrom_, model_.memory) {
    Memory& memory = model_.memory;
    const double streams = double(spec_.batch);
    memory.reserve(gradient_, double(model_.size - storedFrom_));
    memory.reserve(state_, streams, cell_.stateSize());
    memory.reserve(scratch_, streams, cell_.stateSize());
    memory.reserve(inputs_, streams * double(spec_.cell.inputWidth()));
    memory.reserve(continues_, streams);
  }

  double bytes() const override { return model_.memory.bytes(); }

  void allocate(float* port) override {
    model_.memory.commit(spec_.memoryLimit);
    io_ = port;
    model_.cell->prepare();
    model_.readout.prepare();
    rule_->prepare();
  }

  double execute(Op op, double argument) override {
    const double result = run(op, argument);
    uint32_t diverged;
    download(&diverged, model_.diverged, 1);
    if (diverged == 0) return result;
    clear(model_.diverged, 1);
    return __builtin_nan("");
  }

  std::vector<Counter> counters() override {
    return {{"optimizer.updates", optimizer_.count},
            {"open.scored", double(scored_)},
            {"open", double(tape_.length)}};
  }

  void setCounter(const Counter& counter) override {
    const auto upTo = [&](size_t most) {
      require(counter.value >= 0 && counter.value <= double(most), "a counter is out of range");
      return size_t(counter.value);
    };
    if (counter.name == "optimizer.updates") optimizer_.count = counter.value;
    if (counter.name == "open.scored") scored_ = upTo(1) != 0;
    if (counter.name == "open") tape_.length = upTo(tape_.capacity);
  }

  std::vector<Slot> slots() override {
    Inventory all;
    list(all);
    return all.slots;
  }

  void transfer(size_t slot, float* flat, bool write) override {
    Inventory all;
    list(all);
    all.transfer(slot, flat, write);
  }

 private:
  double run(Op op, double argument) {
    switch (op) {
      case Op::kStep:
        step(float(argument));
        return 0;
      case Op::kLearn:
      case Op::kLearnFromGradient:
        return learn(op == Op::kLearnFromGradient, argument);
      case Op::kClose:
        close();
        return 0;
      case Op::kUpdate:
        update(argument);
        return 0;
      case Op::kReset:
        reset(argument);
        return 0;
      case Op::kRecover:
        recover();
        return 0;
      case Op::kResume:
        for (size_t t = 0; t < tape_.length; t++)
          cell_.forward(model_.weights, tape_.frames(t), scratch_, spec_.batch);
        model_.readout.forward(model_.readoutWeights(), state_, model_.diverged);
        return 0;
      default:
        throw std::logic_error("only the CPU back end replays, prunes or shares its weights");
    }
  }

  float* readoutGradient() const { return gradient_ + (cell_.layout.size - storedFrom_); }

  void step(float carry) {
    if (tape_.length == tape_.capacity) close();
    const size_t now = tape_.length++;
    const uint32_t stateSize = uint32_t(cell_.stateSize()), width = uint32_t(spec_.cell.inputWidth());
    upload(inputs_, io_ + port_.input, spec_.batch * width);
    launch(spec_.batch * (stateSize + width),
           OpenStep{stateSize, width, state_, tape_.frames(now), tape_.cotangents(now), inputs_, carry,
                    tape_.carries(now), continues_});
    cell_.forward(model_.weights, tape_.frames(now), state_, spec_.batch);
    model_.readout.forward(model_.readoutWeights(), state_, model_.diverged);
    model_.readout.fetchPredictions(io_ + port_.output);
  }

  double learn(bool given, double rate) {
    require(tape_.length > 0, "there is no step to learn from");
    require(rate >= 0 || !fused_, "this engine moves the weights at every step");
    const Score score = model_.readout.score(io_ + port_.target, io_ + port_.weight, given);
    model_.readout.backward(model_.readoutWeights(),
                            trainedFrom_ == 0 ? tape_.cotangents(tape_.length - 1) : Rows{},
                            readoutGradient());
    if (fused_) {
      learnInOnePass(rate);
    } else {
      if (spec_.optimizer.kind == OptimizerSpec::Kind::kObgd) errorSquare_ += float(score.errorSquare);
      scored_ = true;
      if (tape_.length == tape_.capacity) close();
      if (rate >= 0) update(rate);
    }
    return score.loss / double(spec_.batch);
  }

  void learnInOnePass(double rate) {
    const Update update = optimizer_.begin(model_.weights + trainedFrom_, rate, model_.diverged);
    rule_->consume({.update = update});
    tape_.length = 0;
    launch(model_.readout.layout.size, ApplyGradient{update, storedFrom_ - trainedFrom_, gradient_, 1});
  }

  void close() {
    if (tape_.length > 0) rule_->consume({.total = scored_ && !fused_ ? gradient_ : nullptr});
    tape_.length = 0;
    scored_ = false;
  }

  void update(double rate) {
    require(!fused_, "this engine stores no gradient");
    close();
    const double streams = double(spec_.batch);
    optimizer_.apply(model_.weights + trainedFrom_, gradient_, 1 / streams, rate, model_.diverged,
                     sqrt(errorSquare_ / streams));
    errorSquare_ = 0;
  }

  void reset(double stream) {
    require(stream < double(spec_.batch), "there is no such stream");
    const bool all = stream < 0;
    if (all || !rule_->spansResets()) close();
    const size_t first = all ? 0 : size_t(stream), count = all ? spec_.batch : 1;
    clear(state_[first], count * state_.stride);
    clear(continues_ + first, count);
    rule_->reset(first, count);
  }

  void recover() {
    tape_.length = 0;
    optimizer_.reset();
    errorSquare_ = 0;
    clear(gradient_, model_.size - storedFrom_);
    reset(-1);
  }

  void list(Inventory& all) {
    cell_.layout.list(all, model_.weights, 0);
    model_.readout.layout.list(all, model_.weights, cell_.layout.size);
    optimizer_.list(all);
    all.addOnHost("optimizer.error_square", errorSquare_);
    if (!fused_) all.add("gradient", gradient_, model_.size - storedFrom_);
    const size_t stateSize = cell_.stateSize(), open = tape_.length * spec_.batch;
    all.add("state", state_.data, spec_.batch * stateSize);
    all.add("continues", continues_, spec_.batch);
    all.add("open.state", tape_.allFrames, open, 0, stateSize);
    all.add("open.input", tape_.allFrames, open, stateSize, spec_.cell.inputWidth());
    all.add("open.cotangent", tape_.allCotangents.data, open * stateSize);
    all.add("open.carry", tape_.allCarries, open);
    rule_->list(all);
  }

  Model model_;
  const EngineSpec& spec_;
  const Cell& cell_;
  Tape& tape_;
  const Port port_;
  const std::unique_ptr<Rule> rule_;
  const bool fused_;          // the cell's gradient goes straight to the optimizer
  const size_t trainedFrom_;  // the optimizer's first weight
  const size_t storedFrom_;   // the first weight whose gradient is stored
  Optimizer optimizer_;
  bool scored_ = false;  // whether an open step has a loss
  float errorSquare_ = 0;
  float* io_ = nullptr;  // on the host
  float *gradient_ = nullptr, *inputs_ = nullptr;
  float* continues_ = nullptr;  // 0 for a stream whose next step follows a reset
  Rows state_, scratch_;
};

}  // namespace

std::unique_ptr<Engine> makeEngine(const EngineSpec& spec) {
  if (spec.prunes) throw std::invalid_argument("pruning");
  return std::make_unique<DeviceEngine>(spec);
}

}  // namespace tg::gpu

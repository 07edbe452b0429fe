#include <atomic>
#include <stdexcept>

#include "credit/replay.h"
#include "engine/pruning.h"

namespace tg::TG_SET {
namespace {

using Kind = RuleSpec::Kind;
constexpr double kDiverged = __builtin_nan("");

size_t openSteps(const RuleSpec& rule) {
  return rule.kind == Kind::kWindow || rule.kind == Kind::kUoro ? rule.window : 1;
}

class CpuEngine final : public Engine {
 public:
  explicit CpuEngine(const EngineSpec& given)
      : model_(given),
        spec_(model_.spec),
        cell_(*model_.cell),
        readout_(model_.readout),
        tape_(model_, openSteps(spec_.rule), spec_.batch),
        rule_(makeRule(model_, tape_)),
        replay_(spec_.rule.kind == Kind::kReplay ? static_cast<Replay*>(rule_.get()) : nullptr),
        pruning_(spec_.prunes ? std::make_unique<Pruning>(model_) : nullptr),
        fused_(spec_.everyStep && spec_.batch == 1 && spec_.optimizer.elementwise() && rule_->fuses() &&
               !cell_.regularised) {
    if (!fused_) model_.arena.reserve(model_.gradient, double(model_.size));
    model_.keepTransposes(0, spec_.batch);
    model_.arena.reserve(continues_, double(spec_.batch));
    model_.arena.reserve(losses_, double(spec_.batch));
    model_.reserve(scratch_, double(spec_.batch), cell_.stateSize());
    if (!spec_.everyStep) model_.arena.reserve(peeked_, double(cell_.frameSize + readout_.rowSize));
  }

  double bytes() const override { return model_.arena.bytes(); }

  void allocate(float* port) override {
    if (bytes() > spec_.memoryLimit) throw std::bad_alloc();
    model_.arena.commit();
    model_.io = port;
    model_.cell->prepare();
    rule_->prepare();
  }

  double execute(Op op, double argument) override {
    switch (op) {
      case Op::kStep:
        return status(step(float(argument)));
      case Op::kLearn:
      case Op::kLearnFromGradient:
        return learn(op == Op::kLearnFromGradient, argument);
      case Op::kClose:
        return status(close());
      case Op::kUpdate:
        return status(update(argument));
      case Op::kReplay:
        require(replay_ != nullptr, "the rule keeps nothing to replay");
        replay_->replay();
        return 0;
      case Op::kReset:
        return status(reset(argument));
      case Op::kPrune:
        require(pruning_ != nullptr, "pruning was not asked for");
        pruning_->prune(argument);
        model_.weightsMoved();
        return 0;
      case Op::kGradient:
        readGradient();
        return 0;
      case Op::kPeek:
        return status(peek());
      case Op::kRecover:
        recover();
        return 0;
      default:
        tape_.rebuild(scratch_);
        readout_.forward(model_.readoutWeights(), model_.state, model_.work, spec_.batch);
        return 0;
    }
  }

  std::vector<Counter> counters() override {
    std::vector<Counter> all{{"optimizer.updates", model_.optimizer.count}};
    for (const Inventory::Count& count : inventory().counters)
      all.push_back({count.name, double(*count.value)});
    return all;
  }

  void setCounter(const Counter& counter) override {
    if (counter.name == "optimizer.updates") model_.optimizer.count = counter.value;
    for (const Inventory::Count& count : inventory().counters) {
      if (count.name != counter.name) continue;
      require(counter.value >= 0 && counter.value <= count.most, "a counter is out of range");
      *count.value = size_t(counter.value);
    }
  }

  std::vector<Slot> slots() override { return inventory().slots; }

  void transfer(size_t slot, float* flat, bool write) override {
    inventory().transfer(slot, flat, write);
    if (write) model_.weightsMoved();
  }

  Exposed expose() override { return {model_.weights, model_.gradient, model_.size}; }

  void reorder(float* vector, float* flat, bool write) override {
    readout_.layout.transfer(vector + cell_.layout.size, cell_.layout.transfer(vector, flat, write), write);
  }

 private:
  static double status(bool finite) { return finite ? 0 : kDiverged; }
  static void require(bool condition, const char* message) {
    if (!condition) throw std::logic_error(message);
  }

  // Writes the predictions of the streams [first, last) to the port.
  bool publish(Rows states, Rows work, size_t first, size_t last) {
    const size_t outputs = spec_.readout.outputs;
    readout_.forward(model_.readoutWeights(), states.from(first), work.from(first), last - first);
    bool finite = true;
    for (size_t i = first; i < last; i++) {
      copy(model_.io + model_.port.output + i * outputs, readout_.prediction(work[i]), outputs);
      finite &=
          allFinite(readout_.prediction(work[i]), padded(outputs)) && allFinite(states[i], cell_.stateSize());
    }
    return finite;
  }

  bool step(float carry) {
    std::atomic<bool> finite = tape_.length < tape_.capacity || close();
    const size_t now = tape_.length++, width = spec_.cell.inputWidth();
    model_.pool.split(spec_.batch, model_.size / kLanes, [&](size_t first, size_t last) {
      for (size_t i = first; i < last; i++) {
        copy(tape_.frames(now)[i] + cell_.inputAt(), model_.io + model_.port.input + i * width, width);
        tape_.carries(now)[i] = carry * continues_[i];
        continues_[i] = 1;
      }
      tape_.forward(now, model_.state, first, last);
      if (!publish(model_.state, model_.work, first, last)) finite = false;
    });
    rule_->stepped();
    return finite;
  }

  bool peek() {
    require(!spec_.everyStep && spec_.batch == 1, "only a function of one stream can peek");
    copy(peeked_, model_.state[0], cell_.stateSize());
    copy(peeked_ + cell_.inputAt(), model_.io + model_.port.input, spec_.cell.inputWidth());
    cell_.forward(model_.weights, {peeked_}, scratch_, 1);
    return publish(scratch_, {peeked_ + cell_.frameSize}, 0, 1);
  }

  void readGradient() {
    require(!fused_ && spec_.batch == 1 && tape_.length == 0,
            "only a function of one stream, with no step open, has a gradient to read");
    copy(readout_.error(model_.work[0]), model_.io + model_.port.target, spec_.readout.outputs);
    readout_.backward({model_.readoutWeights()}, model_.work, tape_.cotangents(0), 1);
    readout_.accumulate(model_.readoutGradient(), model_.work, 1, model_.pool);
    rule_->read();
  }

  // Sets each stream's error and, if the rule reads it, its cotangent. Returns the mean loss.
  double score(bool given) {
    const size_t outputs = spec_.readout.outputs, width = spec_.readout.targetWidth();
    const Weights weights = model_.readoutWeights(spec_.batch);
    const float *target = model_.io + model_.port.target, *weight = model_.io + model_.port.weight;
    model_.pool.split(spec_.batch, readout_.layout.size / kLanes, [&](size_t first, size_t last) {
      for (size_t i = first; i < last; i++) {
        if (given) copy(readout_.error(model_.work[i]), target + i * outputs, outputs);
        losses_[i] = given ? 0 : readout_.score(model_.work[i], target + i * width, weight + i * width);
      }
      if (replay_ == nullptr)
        readout_.backward(weights, model_.work.from(first), tape_.cotangents(tape_.length - 1).from(first),
                          last - first);
    });
    double total = 0;
    for (size_t i = 0; i < spec_.batch; i++) total += losses_[i];
    return total / double(spec_.batch);
  }

  double learn(bool given, double rate) {
    require(tape_.length > 0, "there is no step to learn from");
    require(rate >= 0 || !fused_, "this engine moves the weights at every step");
    require(!given || replay_ == nullptr, "a replay needs targets");
    const double loss = score(given);
    bool finite = true;
    if (fused_) {
      finite = learnInOnePass(rate);
    } else if (replay_ != nullptr) {
      replay_->scored();
    } else {
      for (size_t i = 0; i < spec_.batch; i++) model_.noteError(model_.work[i]);
      readout_.accumulate(model_.readoutGradient(), model_.work, spec_.batch, model_.pool);
      scored_ = 1;
      if (tape_.length == tape_.capacity) finite = close();
    }
    if (!fused_ && rate >= 0) finite &= update(rate);
    return finite ? loss : kDiverged;
  }

  bool learnInOnePass(double rate) {
    model_.optimizer.begin(rate);
    bool finite = rule_->consume(Rule::To::kOptimizer);
    tape_.length = 0;
    const size_t shift = cell_.layout.size - model_.trainedFrom;
    finite &= model_.optimizer.withSink(model_.weights + model_.trainedFrom, [&](auto sink) {
      readout_.gradientTo(model_.work[0],
                          [&](size_t at, V gradient) TG_INLINE_LAMBDA { sink(shift + at, gradient); });
      return sink.finite();
    });
    if (pruning_) pruning_->enforce();
    return finite;
  }

  bool close() {
    const bool finite = tape_.length == 0 ||
                        rule_->consume(scored_ != 0 && !fused_ ? Rule::To::kGradient : Rule::To::kNowhere);
    tape_.length = scored_ = 0;
    return finite;
  }

  bool update(double rate) {
    require(!fused_, "this engine stores no gradient");
    bool finite = close();
    const double streams = double(spec_.batch);
    const size_t from = model_.trainedFrom;
    if (cell_.regularised && from == 0) cell_.regularise(model_.weights, float(streams), model_.gradient);
    const double error = sqrt(*model_.errorSquare / streams);
    *model_.errorSquare = 0;
    finite &= model_.optimizer.apply(model_.weights + from, model_.gradient + from, 1 / streams, rate, error,
                                     model_.pool);
    if (pruning_) pruning_->enforce();
    model_.weightsMoved();
    return finite;
  }

  bool reset(double stream) {
    require(stream < double(spec_.batch), "there is no such stream");
    const bool all = stream < 0;
    const bool finite = (!all && rule_->spansResets()) || close();
    for (size_t i = all ? 0 : size_t(stream); i < (all ? spec_.batch : size_t(stream) + 1); i++) {
      clear(model_.state[i], cell_.stateSize());
      continues_[i] = 0;
      rule_->reset(i);
    }
    return finite;
  }

  void recover() {
    tape_.length = scored_ = 0;
    model_.optimizer.reset();
    *model_.errorSquare = 0;
    if (!fused_) clear(model_.gradient, model_.size);
    if (replay_ != nullptr) replay_->forget();
    reset(-1);
  }

  // The trained part of an array in the layout of all the weights, or of one that begins at the trained part.
  void listTrained(Inventory& inventory, const char* name, float* data) const {
    const size_t cellSize = cell_.layout.size - model_.trainedFrom;
    if (model_.trainedFrom == 0) inventory.shaped(name, data, 1, cell_.layout);
    inventory.shaped(name, data != nullptr ? data + cellSize : nullptr, 1, readout_.layout);
  }

  Inventory inventory() {
    Inventory all;
    const bool allocated = model_.weights != nullptr;
    all.parameters(model_.weights, cell_.layout);
    all.parameters(allocated ? model_.readoutWeights() : nullptr, readout_.layout);
    if (spec_.optimizer.keepsMean()) listTrained(all, "optimizer.mean", model_.optimizer.means);
    if (spec_.optimizer.keepsSquare()) listTrained(all, "optimizer.square", model_.optimizer.squares);
    all.plain("optimizer.error_square", {model_.errorSquare}, 1, 1);
    if (!fused_) listTrained(all, "gradient", allocated ? model_.gradient + model_.trainedFrom : nullptr);
    all.states("state", model_.state, spec_.batch, cell_);
    all.plain("continues", {continues_}, 1, spec_.batch);
    all.counter("open.scored", scored_, 1);
    tape_.list(all);
    rule_->list(all);
    if (pruning_) pruning_->list(all);
    return all;
  }

  Model model_;
  const EngineSpec& spec_;
  const Cell& cell_;
  const Readout& readout_;
  Tape tape_;
  const std::unique_ptr<Rule> rule_;
  Replay* const replay_;  // the rule, if it replays
  const std::unique_ptr<Pruning> pruning_;
  const bool fused_;
  size_t scored_ = 0;           // 1 if an open step has a loss
  float* continues_ = nullptr;  // 0 for a stream whose next step follows a reset
  double* losses_ = nullptr;
  float* peeked_ = nullptr;  // a frame, then a row of the readout
  Rows scratch_;
};

}  // namespace

std::unique_ptr<Engine> makeEngine(const EngineSpec& spec) { return std::make_unique<CpuEngine>(spec); }

}  // namespace tg::TG_SET

// The native half of a Learner: one cell, readout, credit rule and optimizer. It computes; TypeScript decides
// when a window closes, when the weights move, and what is replayed.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "api/activation.h"
#include "api/index.h"
#include "api/optimizer.h"
#include "runtime/dispatch.h"

namespace tg {

struct CellSpec {
  std::string kind;
  size_t inputs = 1, units = 1;
  bool symbols = false;  // an input is the index of the one entry that is 1
  Activation activation = Activation::kTanh;
  // Where `sparse`, unit u reads sources[u·fanIn + k] and no others; −1 is an empty place. The sources are
  // units, or for a columnar cell the features of other columns, numbered column·width + feature.
  bool sparse = false;
  size_t fanIn = 0;
  std::vector<int32_t> sources;
  // columnar
  std::vector<size_t> layers;
  bool residual = false;
  // tarnn
  size_t eulerSteps = 3;
  bool coupled = false;
  float linearPenalty = 0, recurrentPenalty = 0;

  size_t inputWidth() const { return symbols ? 1 : inputs; }
};

struct ReadoutSpec {
  enum class Loss { kSquared, kCrossEntropy, kAbsolute, kQuantile };
  static constexpr const char* kLossNames[] = {"squared", "crossEntropy", "absolute", "quantile"};

  size_t outputs = 1;
  Loss loss = Loss::kSquared;
  std::vector<float> quantiles;  // one for each output, under kQuantile
  std::vector<size_t> layers;
  Activation activation = Activation::kRelu;

  size_t targetWidth() const { return loss == Loss::kCrossEntropy ? 1 : outputs; }
};

struct RuleSpec {
  enum class Kind { kFrozen, kInfluence, kLeak, kUoro, kWindow, kReplay };
  static constexpr const char* kNames[] = {"frozen", "influence", "leak", "uoro", "window", "replay"};

  Kind kind = Kind::kFrozen;
  size_t hops = 0;     // kInfluence: SnAp's n, or 0 for all of RTRL
  float metaRate = 0;  // kInfluence with one hop: the rate of an LMS readout to differentiate through
  float decay = -1;    // kLeak: a fixed decay of the traces, or below 0 for the cell's own leak
  size_t rank = 1;     // kUoro
  size_t window = 1;   // the most steps that kUoro and kWindow keep open, and the steps of one replay
  // kReplay
  size_t buffer = 1;   // how many of the latest steps can end a replay
  size_t samples = 1;  // replays of each stream in one call
  float penalty = 0, stateRate = 0;
};

struct EngineSpec {
  CellSpec cell;
  ReadoutSpec readout;
  RuleSpec rule;
  OptimizerSpec optimizer;
  size_t batch = 1;
  int threads = 1;
  bool everyStep = false;  // each kLearn moves the weights, so the gradient may never be stored
  bool prunes = false;
  double memoryLimit = 0x1p46;  // planning may stop, and estimate, once it is past this
};

// Offsets into the one float buffer through which an engine is fed and read.
struct Port {
  size_t input;   // [batch][inputWidth]
  size_t target;  // [batch][targetWidth], or [batch][outputs] for kLearnFromGradient
  size_t weight;  // [batch][targetWidth]: a factor on each target's loss
  size_t draws;   // 32-bit words: for UORO one bit a sign, [batch][rank][signWords]; for a replay, ages
  size_t output;  // [batch][outputs]; everything before it is the request
  size_t size;

  // A state has at most two planes.
  static size_t signWords(const CellSpec& cell) { return (2 * cell.units + 31) / 32; }

  explicit Port(const EngineSpec& spec) {
    const RuleSpec& rule = spec.rule;
    const size_t words = rule.kind == RuleSpec::Kind::kUoro     ? rule.rank * signWords(spec.cell)
                         : rule.kind == RuleSpec::Kind::kReplay ? rule.samples
                                                                : 0;
    input = 0;
    target = input + spec.batch * spec.cell.inputWidth();
    weight = target + spec.batch * spec.readout.outputs;
    draws = weight + spec.batch * spec.readout.targetWidth();
    output = draws + spec.batch * words;
    size = output + spec.batch * spec.readout.outputs;
  }
};

// The numbers match `Op` in lib/native/engine.ts. The argument of each is in brackets.
enum class Op {
  kStep,               // [factor on the backward flow into the step before] input → output
  kLearn,              // [rate, or below 0 to hold the weights] scores the output, and returns the mean loss
  kLearnFromGradient,  // [as kLearn] the target holds the loss's derivative by the outputs
  kClose,              // backpropagates through the open steps, or carries the traces over them
  kUpdate,             // [rate] closes, then applies the summed gradient
  kReplay,             // replays the steps whose ages are in the draws
  kReset,              // [stream, or below 0 for all]
  kPrune,              // [share] fixes the smallest entries of weight_hh at zero
  kGradient,           // as kLearnFromGradient, but from the traces as they stand, and as often as wanted
  kPeek,               // input → output, changing nothing
  kRecover,            // clears everything but the weights
  kResume,             // rebuilds what the slots leave out, after they were written
  kCount,
};

// A named array of an engine's state, in an order that does not depend on the kernel set.
struct Slot {
  std::string name;
  std::vector<size_t> shape;
  bool parameter = false;

  double size() const {
    double product = 1;
    for (const size_t extent : shape) product *= double(extent);
    return product;
  }
};

struct Counter {
  std::string name;
  double value;
};

class Engine {
 public:
  virtual ~Engine() = default;

  // Until allocate(), only bytes(), slots() and the counters may be used.
  virtual double bytes() const = 0;
  // `port` has Port::size floats, and outlives the engine.
  virtual void allocate(float* port) = 0;

  // Returns NaN if learning diverged, and throws std::logic_error at an op that does not apply.
  virtual double execute(Op op, double argument) = 0;

  // The shapes of some slots follow the counters, so restore those first.
  virtual std::vector<Counter> counters() = 0;
  virtual void setCounter(const Counter& counter) = 0;
  virtual std::vector<Slot> slots() = 0;
  // Copies a slot to `flat` or, with `write`, from it.
  virtual void transfer(size_t slot, float* flat, bool write) = 0;

  // For value learning, which moves the weights itself. The layout is the kernel set's own, `size` floats
  // long.
  struct Exposed {
    float *weights = nullptr, *gradient = nullptr;
    size_t size = 0;
  };
  virtual Exposed expose() { return {}; }
  // Copies a vector of that layout to `flat`, in the order of the parameter slots, or with `write` the other
  // way.
  virtual void reorder(float* /*vector*/, float* /*flat*/, bool /*write*/) {}
};

// Throws std::invalid_argument at a spec that it cannot build.
TG_FOR_EACH_SET(std::unique_ptr<Engine> makeEngine(const EngineSpec& spec))

}  // namespace tg

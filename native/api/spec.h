// What an engine is built from. lib/models/engine-spec.ts writes it.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

#include "api/activation.h"
#include "api/formula.h"
#include "api/optimizer.h"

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
  bool residual = false, gruHead = false;
  // tarnn
  size_t eulerSteps = 3;
  bool coupled = false;
  float linearPenalty = 0, recurrentPenalty = 0;
  // actionRnn, whose last input is the action
  size_t actions = 1;
  // customCell
  Formula formula;

  size_t inputWidth() const { return symbols ? 1 : inputs; }
};

// An image is a row in the order [height][width][channel].
struct ImageShape {
  size_t height = 1, width = 1, channels = 1;

  size_t pixels() const { return height * width; }
  size_t size() const { return pixels() * channels; }
};

struct LayerSpec {
  enum class Kind {
    kDense,
    kEmbedding,
    kConvolution,
    kTransposed,
    kLayerNorm,
    kActivation,
    kResidual,
    kCell
  };
  static constexpr const char* kNames[] = {"dense",     "embedding",  "convolution", "transposedConvolution",
                                           "layerNorm", "activation", "residual",    "cell"};

  Kind kind = Kind::kDense;
  std::string name;  // begins the names of its tensors
  size_t units = 1;  // of a dense layer or an embedding
  bool bias = true;  // of a dense layer
  // convolutions
  ImageShape input, output;
  size_t kernel = 1, stride = 1, padding = 0;
  Activation activation = Activation::kIdentity;
  std::vector<LayerSpec> layers;  // of a residual block
  CellSpec cell;
};

struct LossSpec {
  enum class Kind { kSquared, kCrossEntropy, kAbsolute, kQuantile };
  static constexpr const char* kNames[] = {"squared", "crossEntropy", "absolute", "quantile"};

  Kind kind = Kind::kSquared;
  std::vector<float> quantiles;  // one for each output, under kQuantile
};

struct RuleSpec {
  enum class Kind { kFrozen, kSnap, kRflo, kUoro, kBptt, kFpp, kHistory };
  static constexpr const char* kNames[] = {"frozen", "snap", "rflo", "uoro", "bptt", "fpp", "history"};

  Kind kind = Kind::kFrozen;
  size_t hops = 0;       // kSnap: SnAp's n, or 0 for all of RTRL
  float metaRate = 0;    // kSnap with one hop: the rate of an LMS readout to differentiate through
  float decay = -1;      // kRflo: a fixed decay of the traces, or below 0 for the cell's own leak
  size_t rank = 1;       // kUoro
  size_t signWords = 0;  // kUoro: the words of random bits that one estimate gets at each step
  // The most steps that kUoro and kBptt keep open, or that one gradient of kFpp or kHistory goes through.
  size_t window = 1;
  size_t buffer = 1;   // kFpp and kHistory: how many of the latest steps a gradient can start from
  size_t samples = 1;  // kFpp: the replays of each stream in one call
  float penalty = 0, stateRate = 0;

  size_t openSteps() const { return kind == Kind::kBptt || kind == Kind::kUoro ? window : 1; }
  // For each stream.
  size_t draws() const { return kind == Kind::kUoro ? rank * signWords : kind == Kind::kFpp ? samples : 0; }
};

// A model is a body, whose weights get their gradient from the credit rule, and then a head without state,
// whose weights get the present step's gradient. Either may be empty.
struct EngineSpec {
  size_t inputs = 1, outputs = 1;
  bool symbols = false;
  std::vector<LayerSpec> body, head;
  LossSpec loss;
  RuleSpec rule;
  OptimizerSpec optimizer;
  size_t batch = 1;
  int threads = 1;
  bool everyStep = false;  // each kLearn moves the weights, so the gradient may never be stored
  bool prunes = false;
  // With any of these vectors in the layout of the weights, the engine is a function: it takes the ops from
  // kEvaluate on, and its optimizer covers the weights of a frozen body too.
  size_t vectors = 0;
  bool inputGradient = false;   // whether a function without a body also differentiates by its inputs
  double memoryLimit = 0x1p46;  // planning may stop, and estimate, once it is past this

  bool function() const { return vectors > 0; }
  size_t inputWidth() const { return symbols ? 1 : inputs; }
  size_t targetWidth() const { return loss.kind == LossSpec::Kind::kCrossEntropy ? 1 : outputs; }
  bool mayFuse() const { return everyStep && !function() && batch == 1 && optimizer.elementwise(); }
  // The body's cell, if it is nothing else.
  const CellSpec* loneCell() const {
    return body.size() == 1 && body[0].kind == LayerSpec::Kind::kCell ? &body[0].cell : nullptr;
  }
};

}  // namespace tg

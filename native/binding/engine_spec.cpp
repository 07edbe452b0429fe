#include <algorithm>

#include "binding/engine.h"

namespace tg::binding {
namespace {

// With these bounds no count of floats overflows 64 bits, and an index is exact in a float.
constexpr size_t kWidest = size_t{1} << 24, kLongestRow = INT32_MAX, kMostStreams = size_t{1} << 25;
constexpr size_t kMostLayers = 2048, kDeepestNesting = 16, kDeepestColumn = 16;

Formula formulaOf(const Options& options) {
  constexpr size_t kMost = Formula::kMostValues;
  Formula formula;
  formula.gates = options.whole("gates", 1, kMost);
  formula.recurrent = options.flag("recurrent");
  formula.split = options.flag("split");
  for (const Napi::Value& name : options.list("parameters", kMost))
    formula.parameters.push_back(text(name, "parameters"));
  for (const Napi::Value& entry : options.list("operations", kMost)) {
    const Options operation(entry, "operations");
    formula.operations.push_back({operation.choice<Formula::Op>("op", Formula::kNames),
                                  operation.whole("a", 0, kMost, 0), operation.whole("b", 0, kMost, 0),
                                  float(operation.number("constant", 0))});
  }
  for (const Napi::Value& value : options.list("next", Formula::kMostStates))
    formula.next.push_back(whole(value, "next", 0, kMost));
  return formula;
}

CellSpec cellSpec(const Options& options) {
  CellSpec cell;
  cell.kind = options.text("kind");
  const bool columnar = cell.kind == "columnar";
  cell.inputs = options.whole("inputs", 1, kWidest);
  cell.units = options.whole("units", 1, columnar ? 1 << 16 : kWidest);
  cell.symbols = options.flag("symbols");
  cell.activation = options.activation("activation", cell.activation);
  for (const Napi::Value& value : options.list("layers", kDeepestColumn))
    cell.layers.push_back(whole(value, "layers", 1, 1 << 14));
  cell.residual = options.flag("residual");
  cell.gruHead = options.flag("gruHead");
  cell.eulerSteps = options.whole("eulerSteps", 1, 64, cell.eulerSteps);
  cell.coupled = cell.kind == "tarnn" && options.flag("coupled");
  cell.linearPenalty = float(options.number("linearPenalty", 0));
  cell.recurrentPenalty = float(options.number("recurrentPenalty", 0));
  cell.actions = options.whole("actions", 1, cell.units > 1 << 20 ? 1 : 1 << 16, 1);
  if (options.has("formula")) cell.formula = formulaOf(options.object("formula"));
  cell.sparse = options.has("sources");
  if (!cell.sparse) return cell;
  cell.fanIn = options.whole("fanIn", 1, kWidest);
  const Napi::Value given = options.get("sources");
  const std::span<int32_t> sources = integers(given, "sources", cell.units * cell.fanIn);
  cell.sources.assign(sources.begin(), sources.end());
  const size_t range = cell.units * (columnar && !cell.layers.empty() ? cell.layers.back() : 1);
  for (const int32_t source : cell.sources) {
    if (source < -1 || source >= int64_t(range))
      refuse(given, "sources", "indices below " + std::to_string(range));
  }
  return cell;
}

ImageShape imageShape(const Options& layer, const char* key, size_t kernel) {
  const Options options = layer.object(key);
  const ImageShape shape{options.whole("height", 1, kLongestRow), options.whole("width", 1, kLongestRow),
                         options.whole("channels", 1, kLongestRow)};
  if (double(std::max(shape.pixels(), kernel * kernel)) * double(shape.channels) > kLongestRow)
    refuse(layer.get(key), key, "a smaller shape or kernel");
  return shape;
}

// `left` counts down the layers of the whole spec, as a list may hold itself.
std::vector<LayerSpec> layerSpecs(const Options& owner, const char* key, size_t depth, size_t& left) {
  using Kind = LayerSpec::Kind;
  std::vector<LayerSpec> layers;
  for (const Napi::Value& value : owner.list(key, kMostLayers)) {
    if (left-- == 0 || depth > kDeepestNesting) refuse(value, key, "fewer layers");
    const Options options(value, key);
    LayerSpec& layer = layers.emplace_back();
    layer.kind = options.choice<Kind>("kind", LayerSpec::kNames);
    layer.name = options.has("name") ? options.text("name") : "";
    layer.units = options.whole("units", 1, kLongestRow, 1);
    layer.bias = !options.has("bias") || options.flag("bias");
    layer.activation = options.activation("activation", Activation::kIdentity);
    if (layer.kind == Kind::kResidual) layer.layers = layerSpecs(options, "layers", depth + 1, left);
    if (layer.kind == Kind::kCell) layer.cell = cellSpec(options.object("cell"));
    if (layer.kind != Kind::kConvolution && layer.kind != Kind::kTransposed) continue;
    layer.kernel = options.whole("kernel", 1, kLongestRow);
    layer.stride = options.whole("stride", 1, kLongestRow, 1);
    layer.padding = options.whole("padding", 0, kLongestRow, 0);
    layer.input = imageShape(options, "input", layer.kernel);
    layer.output = imageShape(options, "output", layer.kernel);
  }
  return layers;
}

LossSpec lossSpec(const Options& options, size_t outputs) {
  LossSpec loss;
  if (options.has("loss")) loss.kind = options.choice<LossSpec::Kind>("loss", LossSpec::kNames);
  if (loss.kind != LossSpec::Kind::kQuantile) return loss;
  for (const Napi::Value& value : options.list("quantiles", outputs))
    loss.quantiles.push_back(float(number(value, "quantiles")));
  if (loss.quantiles.size() != outputs) refuse(options.get("quantiles"), "quantiles", "one for each output");
  return loss;
}

RuleSpec ruleSpec(const Options& options) {
  RuleSpec rule;
  rule.kind = options.choice<RuleSpec::Kind>("kind", RuleSpec::kNames);
  rule.hops = options.whole("hops", 0, INT32_MAX, 0);
  rule.metaRate = float(options.number("metaRate", 0));
  rule.decay = rule.kind == RuleSpec::Kind::kRflo ? float(options.number("decay", -1)) : -1;
  rule.rank = options.whole("rank", 1, 1 << 12, 1);
  rule.signWords = options.whole("signWords", 0, kWidest, 0);
  rule.window = options.whole("window", 1, INT32_MAX, 1);
  rule.buffer = options.whole("buffer", 1, INT32_MAX, 1);
  rule.samples = options.whole("samples", 1, 1 << 16, 1);
  rule.penalty = float(options.number("penalty", 0));
  rule.stateRate = float(options.number("stateRate", 0));
  return rule;
}

}  // namespace

EngineSpec engineSpec(const Options& options) {
  EngineSpec spec;
  spec.symbols = options.flag("symbols");
  spec.inputs = options.whole("inputs", 1, spec.symbols ? kWidest : kLongestRow);
  spec.outputs = options.whole("outputs", 1, kLongestRow);
  size_t left = 2 * kMostLayers;
  spec.body = layerSpecs(options, "body", 0, left);
  spec.head = layerSpecs(options, "head", 0, left);
  spec.loss = lossSpec(options, spec.outputs);
  spec.rule = ruleSpec(options.object("rule"));
  spec.optimizer = optimizerSpec(options.object("optimizer"));
  spec.batch = options.whole("batch", 1, kMostStreams, 1);
  spec.threads = int(options.whole("threads", 1, 256, 1));
  spec.everyStep = options.flag("everyStep");
  spec.prunes = options.flag("prunes");
  spec.vectors = options.whole("vectors", 0, 16, 0);
  spec.inputGradient = options.flag("inputGradient");
  spec.memoryLimit = options.number("memoryLimit", spec.memoryLimit);
  return spec;
}

}  // namespace tg::binding

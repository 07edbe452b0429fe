#include "binding/engine.h"

namespace tg::binding {
namespace {

// With these bounds no count of floats overflows 64 bits, and an index is exact in a float.
constexpr size_t kWidest = size_t{1} << 24, kMostStreams = size_t{1} << 22, kDeepest = 16;

std::vector<size_t> widths(const Options& options, size_t most) {
  std::vector<size_t> all;
  for (const Napi::Value& value : options.list("layers", kDeepest))
    all.push_back(whole(value, "layers", 1, most));
  return all;
}

CellSpec cellSpec(const Options& options) {
  CellSpec cell;
  cell.kind = options.text("kind");
  const bool columnar = cell.kind == "columnar";
  cell.inputs = options.whole("inputs", 1, kWidest);
  cell.units = options.whole("units", 1, columnar ? 1 << 16 : kWidest);
  cell.symbols = options.flag("symbols");
  cell.activation = options.activation("activation", cell.activation);
  cell.layers = widths(options, 1 << 14);
  cell.residual = options.flag("residual");
  cell.eulerSteps = options.whole("eulerSteps", 1, 64, cell.eulerSteps);
  cell.coupled = cell.kind == "tarnn" && options.flag("coupled");
  cell.linearPenalty = float(options.number("linearPenalty", 0));
  cell.recurrentPenalty = float(options.number("recurrentPenalty", 0));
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

ReadoutSpec readoutSpec(const Options& options) {
  ReadoutSpec readout;
  readout.outputs = options.whole("outputs", 1, kWidest);
  readout.loss = options.choice<ReadoutSpec::Loss>("loss", ReadoutSpec::kLossNames);
  readout.layers = widths(options, kWidest);
  readout.activation = options.activation("activation", readout.activation);
  if (readout.loss != ReadoutSpec::Loss::kQuantile) return readout;
  for (const Napi::Value& value : options.list("quantiles", readout.outputs))
    readout.quantiles.push_back(float(number(value, "quantiles")));
  if (readout.quantiles.size() != readout.outputs)
    refuse(options.get("quantiles"), "quantiles", "one for each output");
  return readout;
}

RuleSpec ruleSpec(const Options& options) {
  RuleSpec rule;
  rule.kind = options.choice<RuleSpec::Kind>("kind", RuleSpec::kNames);
  rule.hops = options.whole("hops", 0, INT32_MAX, 0);
  rule.metaRate = float(options.number("metaRate", 0));
  rule.decay = rule.kind == RuleSpec::Kind::kLeak ? float(options.number("decay", -1)) : -1;
  rule.rank = options.whole("rank", 1, 1 << 12, 1);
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
  spec.cell = cellSpec(options.object("cell"));
  spec.readout = readoutSpec(options.object("readout"));
  spec.rule = ruleSpec(options.object("rule"));
  spec.optimizer = optimizerSpec(options.object("optimizer"));
  spec.batch = options.whole("batch", 1, kMostStreams, 1);
  spec.threads = int(options.whole("threads", 1, 256, 1));
  spec.everyStep = options.flag("everyStep");
  spec.prunes = options.flag("prunes");
  spec.memoryLimit = options.number("memoryLimit", spec.memoryLimit);
  return spec;
}

}  // namespace tg::binding

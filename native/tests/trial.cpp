#include "tests/trial.h"

#include <cmath>
#include <cstring>

#include "runtime/select.h"

namespace tg::test {

const std::vector<std::string> kCellNames = {"rnn",         "leaky",        "gated",          "gru",
                                             "lstm",        "rtu",          "tarnn",          "columnar",
                                             "sparse rnn",  "sparse leaky", "sparse gated",   "sparse gru",
                                             "sparse lstm", "sparse tarnn", "sparse columnar"};

CellSpec cellNamed(const std::string& name, size_t units) {
  CellSpec cell;
  cell.sparse = name.starts_with("sparse ");
  cell.kind = cell.sparse ? name.substr(7) : name;
  cell.inputs = 3;
  cell.units = units;
  cell.coupled = cell.kind == "tarnn" && units != 3;
  const bool columnar = cell.kind == "columnar";
  if (columnar) cell.layers = {5, 2};
  if (columnar || cell.kind == "rtu") cell.activation = Activation::kLeakyRelu;
  cell.residual = columnar && cell.sparse;
  Draws draws(units);
  cell.fanIn = cell.sparse ? 2 : 0;
  for (size_t u = 0; cell.sparse && u < units; u++) {
    // Lateral sources are features of other columns.
    const size_t range = columnar ? 2 * (units - 1) : units, first = draws.below(range);
    for (const size_t source : {first, first + 1}) {
      const bool empty = source >= range || (source != first && u % 4 == 3);
      cell.sources.push_back(empty ? -1 : int32_t(columnar && source >= 2 * u ? source + 2 : source));
    }
  }
  return cell;
}

EngineSpec specOf(const CellSpec& cell, const RuleSpec& rule) {
  EngineSpec spec;
  spec.cell = cell;
  spec.rule = rule;
  spec.readout.outputs = 2;
  return spec;
}

Trial::Trial(const std::string& set, const EngineSpec& spec)
    : reference{spec, {}}, port(spec), io(port.size), engine(TG_SELECT(set, makeEngine)(spec)) {
  engine->allocate(io.data());
  Draws draws(7);
  for (const Slot& slot : engine->slots()) {
    if (!slot.parameter) continue;
    const float bound = slot.shape.size() > 1 ? 1.2f / std::sqrt(float(slot.shape.back()) + 1) : 0.5f;
    const std::vector<float> values = draws.vector(size_t(slot.size()), bound);
    write(slot.name, values);
    reference.parameters[slot.name].assign(values.begin(), values.end());
  }
  const bool classes = spec.readout.loss == ReadoutSpec::Loss::kCrossEntropy;
  xs.resize(kSteps);
  ys.resize(kSteps);
  for (size_t i = 0; i < kSteps * spec.batch; i++) {
    xs[i % kSteps].push_back(spec.cell.symbols ? std::vector{float(draws.below(spec.cell.inputs))}
                                               : draws.vector(spec.cell.inputs));
    ys[i % kSteps].push_back(classes ? std::vector{float(draws.below(spec.readout.outputs))}
                                     : draws.vector(spec.readout.outputs));
  }
  std::fill(io.begin() + ptrdiff_t(port.weight), io.begin() + ptrdiff_t(port.draws), 1.0f);
}

void Trial::step(size_t t) {
  float* to = &io[port.input];
  for (const std::vector<float>& x : xs[t]) to = std::copy(x.begin(), x.end(), to);
  check(engine->execute(Op::kStep, 1) == 0, "a step diverged");
}

double Trial::learn(size_t t, double rate) {
  float* to = &io[port.target];
  for (const std::vector<float>& y : ys[t]) to = std::copy(y.begin(), y.end(), to);
  return engine->execute(Op::kLearn, rate);
}

void Trial::feed() {
  for (size_t t = 0; t < kSteps; t++) {
    step(t);
    learn(t);
    if (reference.spec.rule.kind == RuleSpec::Kind::kReplay) engine->execute(Op::kReplay, 0);
  }
  engine->execute(Op::kClose, 0);
}

void Trial::setDraw(size_t index, uint32_t word) { std::memcpy(&io[port.draws + index], &word, sizeof word); }

size_t Trial::slotIndex(const std::string& name) {
  const std::vector<Slot> slots = engine->slots();
  for (size_t i = 0; i < slots.size(); i++) {
    if (slots[i].name == name) return i;
  }
  throw std::invalid_argument("no slot is named " + name);
}

std::vector<float> Trial::read(const std::string& slot) {
  std::vector<float> values(size_t(engine->slots()[slotIndex(slot)].size()));
  engine->transfer(slotIndex(slot), values.data(), false);
  return values;
}

void Trial::write(const std::string& slot, std::vector<float> values) {
  engine->transfer(slotIndex(slot), values.data(), true);
}

std::vector<float> Trial::weights() {
  std::vector<float> all;
  for (const Slot& slot : engine->slots()) {
    if (!slot.parameter) continue;
    for (const float value : read(slot.name)) all.push_back(value);
  }
  return all;
}

std::vector<Trial::Entry> Trial::sample(bool cellOnly) {
  constexpr size_t kEach = 12;
  std::vector<Entry> entries;
  Draws draws(3);
  size_t start = 0;
  for (const Slot& slot : engine->slots()) {
    if (!slot.parameter || (cellOnly && slot.name.starts_with("readout"))) break;
    const size_t size = size_t(slot.size());
    for (size_t i = 0; i < size && i < kEach; i++) {
      const size_t index = size <= kEach || i == 0 ? i : i == 1 ? size - 1 : draws.below(size);
      entries.push_back({slot.name, index, start + index});
    }
    start += size;
  }
  return entries;
}

std::vector<float> Trial::gradientAt(const std::vector<Entry>& entries) {
  const std::vector<float> all = read("gradient");
  std::vector<float> picked(entries.size());
  for (size_t i = 0; i < entries.size(); i++) picked[i] = all[entries[i].flat];
  return picked;
}

Values Trial::differentiate(const Entry& entry, const std::function<Values(double)>& f) {
  constexpr double kStep = 1e-6;
  double& value = reference.parameters.at(entry.name)[entry.index];
  const double original = value;
  value = original + kStep;
  Values slope = f(kStep);
  value = original - kStep;
  const Values below = f(-kStep);
  value = original;
  for (size_t i = 0; i < slope.size(); i++) slope[i] = (slope[i] - below[i]) / (2 * kStep);
  return slope;
}

Values Trial::exactGradient(const std::vector<Entry>& entries) {
  const auto total = [&](double) {
    double sum = 0;
    for (size_t stream = 0; stream < reference.spec.batch; stream++) {
      Values state = reference.zeroState();
      for (size_t t = 0; t < kSteps; t++)
        sum += reference.loss(state = reference.advance(state, xs[t][stream]), ys[t][stream]);
    }
    return Values{sum};
  };
  Values gradient(entries.size());
  for (size_t i = 0; i < entries.size(); i++) gradient[i] = differentiate(entries[i], total)[0];
  return gradient;
}

}  // namespace tg::test

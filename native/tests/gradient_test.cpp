// Each credit rule's gradient against float64 finite differences of the reference.
#include <set>

#include "tests/trial.h"

namespace tg::test {
namespace {

using Kind = RuleSpec::Kind;
using Loss = ReadoutSpec::Loss;
constexpr double kTolerance = 1e-4;
constexpr size_t kSteps = Trial::kSteps;

// References are the same for every kernel set, and are the slow part.
const Values& remembered(const std::string& key, const std::function<Values()>& compute) {
  static std::map<std::string, Values> known;
  return known.contains(key) ? known[key] : known[key] = compute();
}

void checkExactRules(const std::string& set, EngineSpec spec, const std::string& what) {
  std::vector<RuleSpec> rules = {{.kind = Kind::kInfluence},
                                 {.kind = Kind::kInfluence, .hops = 100},
                                 {.kind = Kind::kWindow, .window = kSteps},
                                 {.kind = Kind::kReplay, .window = kSteps},
                                 {.kind = Kind::kUoro, .window = kSteps}};
  if (spec.cell.kind == "columnar" && !spec.cell.sparse)
    rules.push_back({.kind = Kind::kInfluence, .hops = 1});
  for (const RuleSpec& rule : rules) {
    spec.rule = rule;
    Trial trial(set, spec);
    trial.feed();
    const std::vector<Trial::Entry> entries = trial.sample();
    checkClose(trial.gradientAt(entries), remembered(what, [&] { return trial.exactGradient(entries); }),
               kTolerance,
               what + " under " + RuleSpec::kNames[int(rule.kind)] + " " + std::to_string(rule.hops));
  }
}

TEST(exactRulesMatchFiniteDifferencesForEveryCell) {
  for (const std::string& name : kCellNames) {
    for (const size_t units : {1, 3, 17, 33})
      checkExactRules(set, specOf(cellNamed(name, units), {}), name + " of " + std::to_string(units));
  }
}

TEST(batchesSymbolsAndReadoutsMatchFiniteDifferences) {
  size_t variant = 0;
  for (const std::string& name : kCellNames) {
    EngineSpec spec = specOf(cellNamed(name, 5), {});
    spec.batch = variant % 2 == 0 ? 9 : 2;
    spec.cell.symbols = variant % 3 == 0;
    spec.readout.loss = Loss(variant % 4);
    spec.readout.outputs = variant % 5 < 2 ? 19 : 3;
    if (variant % 3 == 1) spec.readout.layers = {17, 3};
    for (size_t j = 1; spec.readout.loss == Loss::kQuantile && j <= spec.readout.outputs; j++)
      spec.readout.quantiles.push_back(float(j) / 20);
    spec.readout.activation = variant % 2 == 0 ? Activation::kRelu : Activation::kSigmoid;
    checkExactRules(set, spec, name + " in variant " + std::to_string(variant));
    variant++;
  }
}

std::set<size_t> reached(const CellSpec& cell, size_t unit, size_t hops) {
  std::set<size_t> units{unit};
  for (size_t hop = 1; hop < hops; hop++) {
    const std::set<size_t> before = units;
    for (size_t u = 0; u < cell.units; u++) {
      if (!cell.sparse || cell.kind == "columnar" ||
          (cell.coupled && u < cell.units / 2 && before.contains(u + cell.units / 2)))
        units.insert(u);
      for (size_t k = 0; k < cell.fanIn; k++) {
        if (before.contains(size_t(cell.sources[u * cell.fanIn + k]))) units.insert(u);
      }
    }
  }
  return units;
}

// J ← mask(I + D·J) for one weight, with I + D·J by finite differences; or, with a decay, J ← mask(I +
// decay·J).
double maskedGradient(Trial& trial, const Trial::Entry& entry, size_t hops, double decay) {
  const Reference& reference = trial.reference;
  const std::set<size_t> kept = reached(reference.spec.cell, reference.unitOf(entry.name, entry.index), hops);
  Values state = reference.zeroState(), influence = state;
  const auto nudged = [&](double by) {
    Values moved = state;
    for (size_t i = 0; i < moved.size(); i++) moved[i] += by * influence[i];
    return moved;
  };
  double gradient = 0;
  for (size_t t = 0; t < kSteps; t++) {
    Values next = trial.differentiate(
        entry, [&](double by) { return reference.advance(decay < 0 ? nudged(by) : state, trial.xs[t][0]); });
    for (size_t i = 0; i < next.size(); i++) {
      influence[i] =
          kept.contains(i % reference.spec.cell.units) ? next[i] + (decay < 0 ? 0 : decay * influence[i]) : 0;
    }
    state = reference.advance(state, trial.xs[t][0]);
    gradient += trial.differentiate(
        entry, [&](double by) { return Values{reference.loss(nudged(by), trial.ys[t][0])}; })[0];
  }
  return gradient;
}

TEST(snapAndRfloMatchAMaskedInfluence) {
  for (const std::string& name : kCellNames) {
    for (const size_t units : {3, 17, 33}) {
      for (const size_t hops : {0, 1, 2, 3}) {
        if (hops > 1 && !name.starts_with("sparse")) continue;
        const RuleSpec rule = hops == 0 ? RuleSpec{.kind = Kind::kLeak, .decay = 0.5}
                                        : RuleSpec{.kind = Kind::kInfluence, .hops = hops};
        Trial trial(set, specOf(cellNamed(name, units), rule));
        trial.feed();
        const std::vector<Trial::Entry> entries = trial.sample(true);
        const std::string what = name + " of " + std::to_string(units) + " with hops " + std::to_string(hops);
        const auto compute = [&] {
          Values gradient(entries.size());
          for (size_t i = 0; i < entries.size(); i++)
            gradient[i] = maskedGradient(trial, entries[i], hops, rule.decay);
          return gradient;
        };
        checkClose(trial.gradientAt(entries), remembered(what, compute), kTolerance, what);
      }
    }
  }
}

// With two units and three windows there are few enough signs to average over them all.
TEST(uoroAveragedOverEverySignIsExact) {
  for (const std::string& name : kCellNames) {
    for (const size_t rank : {1, 2}) {
      const size_t memory = rank == 1 ? 1 : 2;
      Trial trial(set, specOf(cellNamed(name, name.ends_with("lstm") || name == "rtu" ? 1 : 2),
                              {.kind = Kind::kUoro, .rank = rank, .window = memory}));
      const uint32_t combinations = 1u << 2 * (kSteps / memory - 1);
      for (uint32_t signs = 0; signs < combinations; signs++) {
        trial.engine->execute(Op::kReset, -1);
        for (size_t t = 0; t < kSteps; t++) {
          for (size_t r = 0; r < rank; r++) trial.setDraw(r, (signs + 5 * uint32_t(r)) >> 2 * (t / memory));
          trial.step(t);
          trial.learn(t);
        }
      }
      const std::vector<Trial::Entry> entries = trial.sample();
      std::vector<float> mean = trial.gradientAt(entries);
      for (float& value : mean) value /= float(combinations);
      checkClose(mean, trial.exactGradient(entries), kTolerance, name + " at rank " + std::to_string(rank));
    }
  }
}

// The paper's approximation is the exact meta-gradient of a run in which only the weight's own column of the
// readout answers to it, and the rest of the readout repeats what it did unperturbed.
TEST(metaGradientMatchesFiniteDifferencesThroughLms) {
  for (const char* name : {"columnar", "rtu"}) {
    constexpr float kRate = 0.25f;
    Trial trial(set, specOf(cellNamed(name, 3), {.kind = Kind::kInfluence, .hops = 1, .metaRate = kRate}));
    trial.feed();
    std::vector<Reference> unperturbed;
    const auto run = [&](ptrdiff_t unit) {
      Reference model = trial.reference;
      Values state = model.zeroState(), &weights = model.parameters["readout.weight"],
             &bias = model.parameters["readout.bias"];
      double total = 0;
      for (size_t t = 0; t < kSteps; t++) {
        if (unit < 0) unperturbed.push_back(model);
        bias = unperturbed[t].parameters["readout.bias"];
        for (size_t i = 0; i < weights.size(); i++) {
          if (ptrdiff_t(i % 3) != unit) weights[i] = unperturbed[t].parameters["readout.weight"][i];
        }
        total += model.loss(state = model.advance(state, trial.xs[t][0]), trial.ys[t][0]);
        const Values outputs = model.outputs(state), seen = model.features(state);
        for (size_t o = 0; o < outputs.size(); o++) {
          const double step = kRate * (trial.ys[t][0][o] - outputs[o]);
          bias[o] += step;
          for (size_t j = 0; j < seen.size(); j++) weights[o * seen.size() + j] += step * seen[j];
        }
      }
      if (unit < 0) checkClose(trial.read("readout.weight"), weights, kTolerance, "LMS");
      return Values{total};
    };
    run(-1);
    const std::vector<Trial::Entry> entries = trial.sample(true);
    Values expected(entries.size());
    for (size_t i = 0; i < entries.size(); i++) {
      expected[i] = trial.differentiate(entries[i], [&](double) {
        return run(ptrdiff_t(trial.reference.unitOf(entries[i].name, entries[i].index)));
      })[0];
    }
    checkClose(trial.gradientAt(entries), expected, kTolerance, name);
  }
}

// L = loss(ŝᵢ) + λ/2·‖sᵢ − ŝᵢ‖², by the weights and by both stored states (Nath et al. 2020, eq. 6).
TEST(fppMatchesFiniteDifferencesOfItsObjective) {
  for (const std::string& name : kCellNames) {
    constexpr size_t kWindow = 2, kEnd = 4;
    const RuleSpec rule{.kind = Kind::kReplay,
                        .window = kWindow,
                        .buffer = 10,
                        .samples = 1,
                        .penalty = 0.7f,
                        .stateRate = 0.5f};
    Trial trial(set, specOf(cellNamed(name, 5), rule));
    for (size_t t = 0; t < kSteps; t++) {
      trial.step(t);
      trial.learn(t);
    }
    const size_t width = trial.reference.zeroState().size();
    const std::vector<float> stored = Draws(1).vector(kSteps * width);
    trial.write("replay.state", stored);
    trial.setDraw(0, kSteps - 1 - kEnd);
    trial.engine->execute(Op::kReplay, 0);

    Values& states = trial.reference.parameters["states"];
    states.assign(stored.begin(), stored.end());
    const auto objective = [&](double) {
      Values state(&states[(kEnd - kWindow) * width], &states[(kEnd - kWindow + 1) * width]);
      for (size_t t = kEnd - kWindow + 1; t <= kEnd; t++)
        state = trial.reference.advance(state, trial.xs[t][0]);
      double total = trial.reference.loss(state, trial.ys[kEnd][0]);
      for (size_t i = 0; i < width; i++)
        total +=
            rule.penalty / 2 * (state[i] - states[kEnd * width + i]) * (state[i] - states[kEnd * width + i]);
      return Values{total};
    };
    const std::vector<Trial::Entry> entries = trial.sample();
    Values gradient(entries.size()), moved(states.size());
    for (size_t i = 0; i < entries.size(); i++) gradient[i] = trial.differentiate(entries[i], objective)[0];
    for (size_t i = 0; i < states.size(); i++)
      moved[i] = stored[i] - rule.stateRate * trial.differentiate({"states", i, 0}, objective)[0];
    checkClose(trial.gradientAt(entries), gradient, kTolerance, name + " weights");
    checkClose(trial.read("replay.state"), moved, kTolerance, name + " states");
  }
}

TEST(tarnnRegulariserMatchesFiniteDifferences) {
  EngineSpec spec = specOf(cellNamed("tarnn", 5), {.kind = Kind::kWindow});
  spec.cell.linearPenalty = 0.25f;
  spec.cell.recurrentPenalty = 0.5f;
  Trial trial(set, spec);
  const std::vector<float> before = trial.weights();
  trial.engine->execute(Op::kUpdate, 1);
  const std::vector<float> after = trial.weights();
  const auto penalty = [&](double) {
    const Values &outer = trial.reference.parameters["weight_hh"],
                 &inner = trial.reference.parameters["weight_zz"];
    double total = 0;
    for (size_t i = 0; i < 25; i++) {
      const double linear = outer[25 + i] - (i / 5 == i % 5) + (i == 2 || i == 8),
                   recurrent = inner[i] + outer[50 + i];
      total += 0.25 * linear * linear + 0.5 * recurrent * recurrent;
    }
    return Values{total};
  };
  std::vector<float> moved;
  Values expected;
  for (const Trial::Entry& entry : trial.sample()) {
    moved.push_back(before[entry.flat] - after[entry.flat]);
    expected.push_back(trial.differentiate(entry, penalty)[0]);
  }
  checkClose(moved, expected, kTolerance, "regulariser");
}

}  // namespace
}  // namespace tg::test

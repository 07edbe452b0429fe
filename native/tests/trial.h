// An engine with random weights and a random stream, beside its float64 reference.
#pragma once

#include <functional>

#include "tests/harness.h"
#include "tests/reference.h"

namespace tg::test {

// A cell of `units` units on three inputs. "sparse " before the kind gives each unit two sources, or one.
CellSpec cellNamed(const std::string& name, size_t units);
EngineSpec specOf(const CellSpec& cell, const RuleSpec& rule);
extern const std::vector<std::string> kCellNames;

class Trial {
 public:
  static constexpr size_t kSteps = 6;

  Trial(const std::string& set, const EngineSpec& spec);

  void step(size_t t);
  double learn(size_t t, double rate = -1);
  // Every step and its target, with the weights held.
  void feed();
  void setDraw(size_t index, uint32_t word);
  std::vector<float> read(const std::string& slot);
  void write(const std::string& slot, std::vector<float> values);
  // All the parameters, end to end.
  std::vector<float> weights();

  // Some entries of every parameter, with the first and the last.
  struct Entry {
    std::string name;
    size_t index, flat;
  };
  std::vector<Entry> sample(bool cellOnly = false);
  // The stored gradient at those entries.
  std::vector<float> gradientAt(const std::vector<Entry>& entries);

  // The central difference of f(ε), while `entry` of the reference is moved by ε.
  Values differentiate(const Entry& entry, const std::function<Values(double)>& f);
  // Finite differences of the summed loss of all steps and streams.
  Values exactGradient(const std::vector<Entry>& entries);

  Reference reference;
  const Port port;
  std::vector<float> io;
  std::unique_ptr<Engine> engine;
  std::vector<std::vector<std::vector<float>>> xs, ys;  // [step][stream]

 private:
  size_t slotIndex(const std::string& name);
};

}  // namespace tg::test

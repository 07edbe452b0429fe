// Every cell, readout and loss in plain float64 loops over the named parameters. It shares no code with the
// kernels.
#pragma once

#include <map>

#include "api/engine.h"

namespace tg::test {

using Values = std::vector<double>;

struct Reference {
  EngineSpec spec;
  std::map<std::string, Values> parameters;

  Values zeroState() const;
  Values advance(const Values& state, const std::vector<float>& x) const;
  Values features(const Values& state) const;
  // Before any softmax.
  Values outputs(const Values& state) const;
  double loss(const Values& state, const std::vector<float>& y) const;
  // The unit that an entry of a cell's parameter belongs to.
  size_t unitOf(const std::string& name, size_t index) const;

 private:
  Values dense(const std::string& weight, const std::string& bias, const Values& x) const;
  Values recurrent(const std::string& weight, const Values& h) const;
  Values unitCell(const Values& state, const Values& x) const;
  Values tarnn(const Values& state, const Values& x) const;
  Values columnar(const Values& state, const Values& x) const;
};

}  // namespace tg::test

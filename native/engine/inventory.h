#pragma once

#include "cells/cell.h"

namespace tg::TG_SET {

// A list of where an engine's state lies, from which it is saved and restored without the padding.
// Parts added under one name, one after another, make one slot.
class Inventory {
 public:
  // `copies` arrays, `data.stride` apart. Each holds `count` floats in runs of `run`, `runStride` apart.
  void runs(const std::string& name, Rows data, size_t copies, size_t count, size_t run, size_t runStride);
  void plain(const std::string& name, Rows data, size_t copies, size_t count) {
    runs(name, data, copies, count, count, count);
  }
  void states(const std::string& name, Rows data, size_t copies, const Cell& cell) {
    runs(name, data, copies, cell.states * cell.units, cell.units, cell.stride);
  }
  // `copies` arrays in the shape of the weights, end to end.
  void shaped(const std::string& name, float* data, size_t copies, const Layout& layout);
  // One slot for each tensor.
  void parameters(float* weights, const Layout& layout);

  void counter(const std::string& name, size_t& value, double most = 0x1p53) {
    counters.push_back({name, &value, most});
  }

  void transfer(size_t slot, float* flat, bool write) const;

  struct Count {
    std::string name;
    size_t* value;
    double most;
  };
  std::vector<Count> counters;
  std::vector<Slot> slots;

 private:
  struct Part {
    size_t slot;
    Rows data;
    size_t copies, count, run, runStride;
    const Layout* layout;
    const Layout::Tensor* tensor;
  };
  void add(const std::string& name, Part part);

  std::vector<Part> parts_;
};

}  // namespace tg::TG_SET

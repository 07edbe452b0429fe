#include "engine/inventory.h"

namespace tg::TG_SET {

void Inventory::add(const std::string& name, Part part) {
  if (slots.empty() || slots.back().name != name) slots.push_back({name, {0}});
  slots.back().shape[0] += part.copies * part.count;
  part.slot = slots.size() - 1;
  parts_.push_back(part);
}

void Inventory::runs(const std::string& name, Rows data, size_t copies, size_t count, size_t run,
                     size_t runStride) {
  add(name, {0, data, copies, count, run, runStride, nullptr, nullptr});
}

void Inventory::shaped(const std::string& name, float* data, size_t copies, const Layout& layout) {
  add(name, {0, {data, layout.size}, copies, layout.count, 0, 0, &layout, nullptr});
}

void Inventory::parameters(float* weights, const Layout& layout) {
  for (const Layout::Tensor& tensor : layout.tensors) {
    parts_.push_back({slots.size(), {weights}, 1, 0, 0, 0, nullptr, &tensor});
    slots.push_back({tensor.name, tensor.shape, true});
  }
}

void Inventory::transfer(size_t slot, float* flat, bool write) const {
  for (const Part& part : parts_) {
    for (size_t i = 0; part.slot == slot && i < part.copies; i++) {
      float* laid = part.data[i];
      if (part.tensor != nullptr) flat = Layout::transfer(*part.tensor, laid, flat, write);
      if (part.layout != nullptr) flat = part.layout->transfer(laid, flat, write);
      for (size_t done = 0; part.run > 0 && done < part.count; done += part.run) {
        const size_t count = part.count - done < part.run ? part.count - done : part.run;
        float* run = laid + done / part.run * part.runStride;
        copy(write ? run : flat, write ? flat : run, count);
        flat += count;
      }
    }
  }
}

}  // namespace tg::TG_SET

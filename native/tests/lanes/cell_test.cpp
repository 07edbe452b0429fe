#include "cells/cell.h"
#include "tests/trial.h"

namespace tg::TG_SET {
namespace {

// a·(D·b) = (Dᵀ·a)·b. The backward pass is checked against finite differences, so this checks the forward
// tangent.
TEST(pushIsTheTransposeOfBackward) {
  for (const std::string& name : test::kCellNames) {
    for (const size_t units : {1, 3, 17, 33}) {
      const CellSpec spec = test::cellNamed(name, units);
      Arena arena;
      const std::unique_ptr<Cell> cell = makeCell(spec, arena);
      arena.commit();
      cell->prepare();
      test::Draws draws(units);
      const auto state = [&] {
        std::vector<float> values(cell->stateSize());
        for (size_t i = 0; i < values.size(); i++) values[i] = i % cell->stride < units ? draws.uniform() : 0;
        return values;
      };
      std::vector<float> weights(cell->layout.size), flat = draws.vector(cell->layout.count, 0.3f);
      cell->layout.transfer(weights.data(), flat.data(), true);
      std::vector<float> frame = state(), next = state(), deltas(cell->deltaSize);
      frame.resize(cell->frameSize);
      for (size_t i = 0; i < spec.inputs; i++) frame[cell->inputAt() + i] = draws.uniform();
      cell->forward(weights.data(), {frame.data()}, {next.data()}, 1);

      const std::vector<float> a = state(), b = state();
      std::vector<float> pulled = a, pushed = b;
      cell->backward({weights.data()}, {frame.data()}, {pulled.data()}, {deltas.data()}, 1, true);
      cell->push(weights.data(), frame.data(), pushed.data());
      const float gap = dot(a.data(), pushed.data(), a.size()) - dot(pulled.data(), b.data(), a.size());
      test::check(abs(gap) <= 1e-5 * norm(a.data(), a.size()) * norm(pushed.data(), a.size()),
                  name + " of " + std::to_string(units));
    }
  }
}

}  // namespace
}  // namespace tg::TG_SET

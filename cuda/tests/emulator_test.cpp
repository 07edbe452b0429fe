// The emulator catches what it is there to catch, and each schedule of a product equals a float64 loop.
#include "cuda/tests/emulator.h"

#include <cmath>

#include "cuda/engine/memory.h"
#include "cuda/kernels/product.h"
#include "cuda/tests/cases.h"

namespace tg::test {
namespace {

using namespace gpu;
using emulator::Order;

// Each thread writes its own entry, and then reads its neighbour's.
std::vector<int> passRound(Order order, bool waits) {
  emulator::order = order;
  std::vector<int> shared(64), seen(64);
  emulator::runBlock(64, [&](uint32_t thread) {
    shared[thread] = int(thread) + 1;
    if (waits) barrier();
    seen[thread] = shared[(thread + 1) % 64];
  });
  emulator::order = Order::kAscending;
  return seen;
}

void barriersHold() {
  for (const Order order : {Order::kAscending, Order::kDescending}) {
    const std::vector<int> seen = passRound(order, true);
    for (int thread = 0; thread < 64; thread++)
      check(seen[thread] == (thread + 1) % 64 + 1, "a thread ran ahead");
  }
  check(passRound(Order::kAscending, false) != passRound(Order::kDescending, false), "a race went unseen");
  checkThrows([] { emulator::runBlock(8, [](uint32_t thread) { thread == 3 ? void() : barrier(); }); },
              "others wait");
}

void copiesAreChecked() {
  Memory memory;
  float *data = nullptr, host[5] = {};
  memory.reserve(data, 4);
  memory.commit(1e3);
  checkThrows([&] { upload(data, host, 5); }, "leaves its device buffer");
  checkThrows([&] { download(data, host, 1); }, "leaves its device buffer");
  checkThrows([&] { clear(data + 1, 4); }, "leaves its device buffer");
}

void productsAgree(size_t rows, size_t columns, size_t depth, bool alongDepth) {
  constexpr size_t kMatrices = 2;
  Memory memory;
  std::vector<float> host[4];  // A, B, the bias and C
  float* device[4];
  const size_t sizes[] = {rows * depth, columns * depth, columns, rows * columns};
  for (int i = 0; i < 4; i++) {
    for (size_t j = 0; j < kMatrices * sizes[i]; j++) host[i].push_back(float(std::sin(double(j * j + i))));
    memory.reserve(device[i], double(host[i].size()));
  }
  memory.commit(1e9);
  const auto factor = [&](const float* data, size_t extent) {
    return Factor{data, extent * depth, alongDepth ? depth : 1, alongDepth ? 1 : extent};
  };
  const Factor a = factor(host[0].data(), rows), b = factor(host[1].data(), columns);
  std::vector<float> expected;
  for (size_t i = 0; i < host[3].size(); i++) {
    const size_t matrix = i / sizes[3], row = i / columns % rows, column = i % columns;
    double total = double(host[3][i]) + host[2][matrix * columns + column];
    for (size_t k = 0; k < depth; k++) total += double(a(matrix, row, k)) * b(matrix, column, k);
    expected.push_back(float(total));
  }
  const Product product{kMatrices,
                        rows,
                        columns,
                        depth,
                        factor(device[0], rows),
                        factor(device[1], columns),
                        {device[3], columns},
                        sizes[3],
                        true,
                        device[2]};
  const auto agrees = [&](size_t items, const auto& kernel, const char* name) {
    for (const Order order : {Order::kDescending, Order::kAscending}) {
      emulator::order = order;
      for (int i = 0; i < 4; i++) upload(device[i], host[i]);
      launch(items, kernel);
      std::vector<float> actual(expected.size());
      download(actual.data(), device[3], actual.size());
      checkClose(actual, expected, 1e-6, name);
    }
  };
  agrees(product.outputs(), DirectProduct{product}, "direct");
  agrees(TiledProduct{product}.items(), TiledProduct{product}, "tiled");
  if (rows < 10) agrees(SplitProduct{product}.items(), SplitProduct{product}, "split");
}

}  // namespace

void addEmulatorCases(std::vector<Case>& cases) {
  cases.push_back({"barriers hold, and races and stray barriers show", barriersHold});
  cases.push_back({"copies are checked", copiesAreChecked});
  const size_t shapes[][3] = {{1, 1, 1}, {3, 7, 70}, {2, 9, 0}, {64, 64, 16}, {65, 130, 35}};
  for (const auto& shape : shapes) {
    for (const bool alongDepth : {true, false}) {
      cases.push_back({"product of depth " + std::to_string(shape[2]) + (alongDepth ? "" : ", transposed"),
                       [=] { productsAgree(shape[0], shape[1], shape[2], alongDepth); }});
    }
  }
}

}  // namespace tg::test

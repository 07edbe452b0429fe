// Usage: parity [PART_OF_A_TEST_NAME]
#include "tests/harness.h"

#include <cmath>
#include <cstdio>

#include "runtime/denormals.h"
#include "runtime/select.h"

namespace tg::test {
namespace {

struct Test {
  std::string name;
  void (*body)(const std::string&);
  const char* only;
};

std::vector<Test>& tests() {
  static std::vector<Test> all;
  return all;
}

std::vector<std::string> failures;

}  // namespace

Registration::Registration(const char* name, void (*body)(const std::string&), const char* only) {
  tests().push_back({name, body, only});
}

void check(bool condition, const std::string& what) {
  if (!condition) failures.push_back(what);
}

void checkClose(const std::vector<float>& actual, const std::vector<double>& expected, double tolerance,
                const std::string& what) {
  if (actual.size() != expected.size() || actual.empty())
    return check(false, what + ": sizes differ or are zero");
  double difference = 0, size = 0;
  for (size_t i = 0; i < actual.size(); i++) {
    difference += (actual[i] - expected[i]) * (actual[i] - expected[i]);
    size += expected[i] * expected[i];
  }
  check(difference <= tolerance * tolerance * size,
        what + ": relative error " + std::to_string(std::sqrt(difference / size)));
}

Draws::Draws(uint64_t seed) : state_(seed * 0x9E3779B97F4A7C15 + 1) {}

uint32_t Draws::bits() {
  state_ = state_ * 6364136223846793005 + 1442695040888963407;
  return uint32_t(state_ >> 32);
}

size_t Draws::below(size_t count) { return size_t(uint64_t{bits()} * count >> 32); }

float Draws::uniform(float bound) { return bound * float((bits() + 0.5) / 0x1p31 - 1); }

std::vector<float> Draws::vector(size_t size, float bound) {
  std::vector<float> values(size);
  for (float& value : values) value = uniform(bound);
  return values;
}

}  // namespace tg::test

int main(int count, char** arguments) {
  using namespace tg::test;
  const tg::FlushDenormals flush;
  int passed = 0, failed = 0;
  for (const std::string& set : tg::runnableSets()) {
    std::printf("kernel set %s\n", set.c_str());
    for (const Test& test : tests()) {
      if (test.only != nullptr && set != test.only) continue;
      if (count > 1 && test.name.find(arguments[1]) == std::string::npos) continue;
      failures.clear();
      try {
        test.body(set);
      } catch (const std::exception& error) {
        failures.emplace_back(error.what());
      }
      (failures.empty() ? passed : failed)++;
      for (size_t i = 0; i < failures.size() && i < 10; i++)
        std::printf("  FAIL %s: %s\n", test.name.c_str(), failures[i].c_str());
    }
  }
  std::printf("parity: %d passed, %d failed\n", passed, failed);
  return failed > 0 || passed == 0 ? 1 : 0;
}

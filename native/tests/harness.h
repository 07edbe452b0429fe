// A test is a function of a kernel set's name. It runs once for each set that the CPU has.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace tg::test {

struct Registration {
  // With `only`, the test runs for that set alone.
  Registration(const char* name, void (*body)(const std::string& set), const char* only = nullptr);
};

// Each records a failure of the current test, and goes on.
void check(bool condition, const std::string& what);
// ‖actual − expected‖ ≤ tolerance·‖expected‖
void checkClose(const std::vector<float>& actual, const std::vector<double>& expected, double tolerance,
                const std::string& what);

// Seeded numbers that are the same on every platform.
class Draws {
 public:
  explicit Draws(uint64_t seed);
  uint32_t bits();
  size_t below(size_t count);
  float uniform(float bound = 1);  // on (−bound, bound)
  std::vector<float> vector(size_t size, float bound = 1);

 private:
  uint64_t state_;
};

}  // namespace tg::test

#define TG_TEXT(x) #x
#define TG_TEXT_OF(x) TG_TEXT(x)

#ifdef TG_SET
// In tests/lanes/, which is built for each set. The registration must run on any CPU, so it does nothing
// else.
#define TEST(name)                                                                    \
  static void name(const std::string&);                                               \
  static const ::tg::test::Registration name##Entry(#name, name, TG_TEXT_OF(TG_SET)); \
  static void name(const std::string&)
#else
#define TEST(name)                                                \
  static void name(const std::string& set);                       \
  static const ::tg::test::Registration name##Entry(#name, name); \
  static void name([[maybe_unused]] const std::string& set)
#endif

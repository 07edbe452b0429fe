// How code that is built once reaches code that is built for each instruction set.
#pragma once

#include <string_view>

// Declares a function in the namespace of every kernel set. Its one definition is in `namespace tg::TG_SET`.
#define TG_DECLARE_IN(set, ...) \
  namespace set {               \
  __VA_ARGS__;                  \
  }
#define TG_FOR_EACH_SET(...)           \
  TG_DECLARE_IN(baseline, __VA_ARGS__) \
  TG_DECLARE_IN(avx2, __VA_ARGS__)     \
  TG_DECLARE_IN(avx512, __VA_ARGS__)   \
  TG_DECLARE_IN(neon, __VA_ARGS__)     \
  TG_DECLARE_IN(lanes8, __VA_ARGS__)   \
  TG_DECLARE_IN(lanes16, __VA_ARGS__)

namespace tg {

bool cpuRuns(std::string_view set);

}  // namespace tg

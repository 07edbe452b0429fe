// Picks a kernel set by name. Only the binding and the tests include this.
#pragma once

#include <stdexcept>
#include <string>
#include <vector>

#include "linked_sets.h"
#include "runtime/dispatch.h"

#define TG_SET_NAME(set, unused) #set,
#define TG_SET_CASE(set, function) \
  if (wanted == #set && ::tg::cpuRuns(wanted)) return &::tg::set::function;

// The named set's build of a function declared with TG_FOR_EACH_SET.
#define TG_SELECT(name, function)                                                  \
  [](const std::string& wanted) {                                                  \
    TG_LINKED_SETS(TG_SET_CASE, function)                                          \
    throw std::invalid_argument("the kernel set " + wanted + " is not available"); \
  }(name)

namespace tg {

// The linked sets that this CPU can run, narrowest first.
inline std::vector<std::string> runnableSets() {
  std::vector<std::string> sets;
  for (const char* set : {TG_LINKED_SETS(TG_SET_NAME, 0)}) {
    if (cpuRuns(set)) sets.emplace_back(set);
  }
  return sets;
}

}  // namespace tg

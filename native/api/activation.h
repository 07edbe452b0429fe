#pragma once

namespace tg {

enum class Activation { kIdentity, kTanh, kSigmoid, kRelu, kLeakyRelu };

// The names that configs use, in the order of the enum.
inline constexpr const char* kActivationNames[] = {"identity", "tanh", "sigmoid", "relu", "leakyRelu"};

}  // namespace tg

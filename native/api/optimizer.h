#pragma once

namespace tg {

struct OptimizerSpec {
  enum class Kind { kSgd, kAdam, kRmsprop, kObgd };
  static constexpr const char* kNames[] = {"sgd", "adam", "rmsprop", "obgd"};

  Kind kind = Kind::kSgd;
  double beta1 = 0.9;    // decay of Adam's mean
  double beta2 = 0.999;  // decay of the mean square, in Adam and RMSprop
  double epsilon = 1e-8;
  double kappa = 2;        // ObGD's scaling factor
  double weightDecay = 0;  // adds weightDecay·w to the gradient
  double clip = 0;         // the largest Euclidean norm of a gradient; 0 for no limit

  bool keepsMean() const { return kind == Kind::kAdam; }
  bool keepsSquare() const { return kind == Kind::kAdam || kind == Kind::kRmsprop; }
  // Whether a weight can move before the rest of the gradient is known.
  bool elementwise() const { return kind != Kind::kObgd && clip == 0; }
};

}  // namespace tg

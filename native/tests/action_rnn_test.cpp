#include "api/action_rnn.h"

#include "runtime/select.h"
#include "tests/derivatives.h"

namespace tg::test {
namespace {

void checkRecurrence(const std::string& set, size_t n) {
  const ActionRnnSpec spec{
      .inputs = 3, .units = n, .actions = 2, .slots = 4, .activation = Activation::kSigmoid};
  const auto rnn = TG_SELECT(set, makeActionRnn)(spec);
  Draws draws(n);
  const auto w = draws.vector(spec.parameterCount()), v = draws.vector(w.size());
  std::vector<float> inputs = draws.vector(spec.slots * spec.inputs), actions{0, 1, 0, 1},
                     cotangent = draws.vector(n), states = draws.vector(spec.slots * spec.stride()),
                     tangents(states.size()), weights(rnn->size()), direction = weights;
  cotangent.resize(spec.stride());
  rnn->bind(
      {weights.data(), inputs.data(), actions.data(), states.data(), tangents.data(), cotangent.data()});
  rnn->unpack(w.data(), weights.data());
  rnn->unpack(v.data(), direction.data());
  const auto packed = [&](const std::vector<float>& vector) {
    std::vector<float> flat(w.size());
    rnn->pack(vector.data(), flat.data());
    return flat;
  };

  // The span goes round the end of the ring, from the state in slot 2.
  const Span span{.last = 1, .depth = 3};
  const Score score = [&](const Doubles& theta) {
    const double *u = theta.data(), *recurrent = u + 2 * n * spec.inputs, *bias = recurrent + 2 * n * n;
    Doubles state(&states[2 * spec.stride()], &states[2 * spec.stride() + n]), next(n);
    for (const size_t slot : {3, 0, 1}) {
      for (size_t j = 0, row = size_t(actions[slot]) * n; j < n; j++, row++) {
        double drive = bias[row];
        for (size_t k = 0; k < spec.inputs; k++)
          drive += u[row * spec.inputs + k] * inputs[slot * spec.inputs + k];
        for (size_t k = 0; k < n; k++) drive += recurrent[row * n + k] * state[k];
        next[j] = 1 / (1 + std::exp(-drive));
      }
      state = next;
    }
    double total = 0;
    for (size_t j = 0; j < n; j++) total += cotangent[j] * state[j];
    return total;
  };

  std::vector<float> gradient(weights.size()), again = gradient, product = gradient;
  rnn->forward(span);
  rnn->backward(span, gradient.data());
  checkGradient(packed(gradient), score, w, "gradient");
  rnn->forwardTangent(span, direction.data());
  rnn->backwardTangent(span, direction.data(), again.data(), product.data());
  check(again == gradient, "the gradient beside the Hessian product");
  checkGradient(packed(product), along(score, v), w, "Hessian product");

  rnn->scaleUnits(weights.data(), product.data(), false);
  Doubles scaled;
  for (const size_t columns : {spec.inputs, n, size_t{1}}) {
    for (size_t i = 0; i < 2 * n * columns; i++)
      scaled.push_back(w[scaled.size()] * cotangent[i / columns % n]);
  }
  checkClose(packed(product), scaled, 1e-6, "scaled units");
}

TEST(actionRnnsMatchFiniteDifferences) {
  for (const size_t units : {1, 5, 17}) checkRecurrence(set, units);
}

}  // namespace
}  // namespace tg::test

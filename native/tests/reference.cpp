#include "tests/reference.h"

#include <cmath>

namespace tg::test {
namespace {

double logistic(double x) { return 1 / (1 + std::exp(-x)); }

double apply(Activation activation, double x) {
  if (activation == Activation::kTanh) return std::tanh(x);
  if (activation == Activation::kSigmoid) return logistic(x);
  if (activation == Activation::kIdentity || x > 0) return x;
  return activation == Activation::kRelu ? 0 : x / 100;
}

}  // namespace

Values Reference::zeroState() const {
  return Values(spec.cell.units * (spec.cell.kind == "lstm" || spec.cell.kind == "rtu" ? 2 : 1));
}

Values Reference::dense(const std::string& weight, const std::string& bias, const Values& x) const {
  const Values& w = parameters.at(weight);
  Values y = parameters.contains(bias) ? parameters.at(bias) : Values(w.size() / x.size());
  for (size_t row = 0, i = 0; row < y.size(); row++) {
    for (const double entry : x) y[row] += w[i++] * entry;
  }
  return y;
}

Values Reference::recurrent(const std::string& weight, const Values& h) const {
  if (!spec.cell.sparse) return dense(weight, "", h);
  const Values& w = parameters.at(weight);
  Values y(w.size() / spec.cell.fanIn);
  for (size_t i = 0; i < w.size(); i++) {
    const int source = spec.cell.sources[i % spec.cell.sources.size()];
    if (source >= 0) y[i / spec.cell.fanIn] += w[i] * h[source];
  }
  return y;
}

Values Reference::unitCell(const Values& state, const Values& x) const {
  const std::string& kind = spec.cell.kind;
  const size_t n = spec.cell.units;
  const Values a = dense("weight_ih", "bias_ih", x);
  Values next = state;
  if (kind == "rtu") {
    for (size_t u = 0; u < n; u++) {
      const double r = std::exp(-std::exp(parameters.at("log_decay")[u])),
                   angle = std::exp(parameters.at("log_angle")[u]);
      next[u] =
          r * (std::cos(angle) * state[u] - std::sin(angle) * state[n + u]) + std::sqrt(1 - r * r) * a[u];
      next[n + u] =
          r * (std::sin(angle) * state[u] + std::cos(angle) * state[n + u]) + std::sqrt(1 - r * r) * a[n + u];
    }
    return next;
  }
  Values b = recurrent("weight_hh", Values(state.begin(), state.begin() + ptrdiff_t(n)));
  for (size_t i = 0; i < b.size(); i++) b[i] += parameters.at("bias_hh")[i];
  for (size_t u = 0; u < n; u++) {
    const auto sum = [&](size_t gate) { return a[gate * n + u] + b[gate * n + u]; };
    const auto towards = [&](double share, double value) { return share * value + (1 - share) * state[u]; };
    if (kind == "rnn") next[u] = apply(spec.cell.activation, sum(0));
    if (kind == "leaky")
      next[u] = towards(logistic(parameters.at("leak")[u]), apply(spec.cell.activation, sum(0)));
    if (kind == "gated") next[u] = towards(logistic(sum(0)), apply(spec.cell.activation, sum(1)));
    if (kind == "gru")
      next[u] = towards(1 - logistic(sum(1)), std::tanh(a[2 * n + u] + logistic(sum(0)) * b[2 * n + u]));
    if (kind != "lstm") continue;
    next[n + u] = logistic(sum(1)) * state[n + u] + logistic(sum(0)) * std::tanh(sum(2));
    next[u] = logistic(sum(3)) * std::tanh(next[n + u]);
  }
  return next;
}

Values Reference::tarnn(const Values& state, const Values& x) const {
  const size_t n = spec.cell.units;
  const Values a = dense("weight_ih", "bias_ih", x), b = recurrent("weight_hh", state);
  Values z = state;
  for (size_t k = 0; k < spec.cell.eulerSteps; k++) {
    const Values old = z, inner = recurrent("weight_zz", z);
    for (size_t u = 0; u < n; u++) {
      const double linear =
          -old[u] + (spec.cell.coupled && u < n / 2 ? old[u + n / 2] : 0) + a[n + u] + b[n + u];
      const double force = linear + apply(spec.cell.activation, inner[u] + a[2 * n + u] + b[2 * n + u]);
      z[u] += parameters.at("step_size")[u] * logistic(a[u] + b[u]) * force;
    }
  }
  return z;
}

Values Reference::columnar(const Values& state, const Values& x) const {
  const size_t n = spec.cell.units;
  Values all;
  for (size_t column = 0; column < n; column++) {
    Values f = x;
    for (size_t depth = 0; depth < spec.cell.layers.size(); depth++) {
      const std::string name = "layers." + std::to_string(depth);
      const Values &w = parameters.at(name + ".weight"), &bias = parameters.at(name + ".bias");
      Values next(spec.cell.layers[depth]);
      for (size_t j = 0, row = column * next.size(); j < next.size(); j++, row++) {
        for (size_t k = 0; k < f.size(); k++) next[j] += w[row * f.size() + k] * f[k];
        next[j] = apply(spec.cell.activation, next[j] + bias[row]);
      }
      f = next;
    }
    all.insert(all.end(), f.begin(), f.end());
  }
  Values next = spec.cell.sparse ? recurrent("head.lateral", all) : Values(n);
  for (size_t i = 0; i < all.size(); i++)
    next[i / spec.cell.layers.back()] += parameters.at("head.weight")[i] * all[i];
  for (size_t u = 0; u < n; u++) {
    next[u] =
        std::tanh(next[u] + parameters.at("head.bias")[u] + parameters.at("head.recurrent")[u] * state[u]);
    if (spec.cell.residual) next[u] += state[u];
  }
  return next;
}

Values Reference::advance(const Values& state, const std::vector<float>& input) const {
  Values x(input.begin(), input.end());
  if (spec.cell.symbols) {
    x.assign(spec.cell.inputs, 0);
    x[size_t(input[0])] = 1;
  }
  return spec.cell.kind == "tarnn"      ? tarnn(state, x)
         : spec.cell.kind == "columnar" ? columnar(state, x)
                                        : unitCell(state, x);
}

Values Reference::features(const Values& state) const {
  Values seen = state;
  if (spec.cell.kind != "rtu") seen.resize(spec.cell.units);
  for (size_t i = 0; spec.cell.kind == "rtu" && i < seen.size(); i++)
    seen[i] = apply(spec.cell.activation, seen[i]);
  return seen;
}

Values Reference::outputs(const Values& state) const {
  Values seen = features(state);
  for (size_t depth = 0; depth < spec.readout.layers.size(); depth++) {
    const std::string name = "readout.layers." + std::to_string(depth);
    seen = dense(name + ".weight", name + ".bias", seen);
    for (double& value : seen) value = apply(spec.readout.activation, value);
  }
  return dense("readout.weight", "readout.bias", seen);
}

double Reference::loss(const Values& state, const std::vector<float>& y) const {
  using Loss = ReadoutSpec::Loss;
  const Values out = outputs(state);
  double total = 0;
  if (spec.readout.loss == Loss::kCrossEntropy) {
    for (const double logit : out) total += std::exp(logit);
    return std::log(total) - out[size_t(y[0])];
  }
  for (size_t j = 0; j < out.size(); j++) {
    const double under = y[j] - out[j];
    if (spec.readout.loss == Loss::kSquared) total += under * under / 2;
    if (spec.readout.loss == Loss::kAbsolute) total += std::fabs(under);
    if (spec.readout.loss == Loss::kQuantile)
      total += std::fmax(spec.readout.quantiles[j] * under, (spec.readout.quantiles[j] - 1.0) * under);
  }
  return total;
}

size_t Reference::unitOf(const std::string& name, size_t index) const {
  const size_t n = spec.cell.units;
  if (spec.cell.kind == "columnar") return index / (parameters.at(name).size() / n);
  const size_t width = name == "weight_ih"           ? spec.cell.inputs
                       : !name.starts_with("weight") ? 1
                       : spec.cell.sparse            ? spec.cell.fanIn
                                                     : n;
  return index / width % n;
}

}  // namespace tg::test

// Dual numbers: a value with its derivatives by N inputs, over any number type.
#pragma once

#include "kernels/number.h"

namespace tg::TG_SET {

// Bit i of `live` says whether the value depends on input i. Once a formula is inlined the compiler knows
// these bits, so the derivatives that are zero cost nothing.
template <class T, int N>
struct Dual {
  T value{};
  T by[N] = {};
  unsigned live = 0;

  TG_INLINE static Dual input(T value, int index) {
    Dual result{value};
    result.by[index] = constant<T>(1);
    result.live = 1u << index;
    return result;
  }

  // f(this), given f's value and slope.
  TG_INLINE Dual chain(T result, T slope) const {
    Dual out{result};
    out.live = live;
    TG_UNROLL for (int i = 0; i < N; i++) {
      if (live >> i & 1) out.by[i] = slope * by[i];
    }
    return out;
  }

  // The sum of two terms' derivatives, under a value of its own.
  TG_INLINE static Dual join(T result, const Dual& a, const Dual& b) {
    Dual out{result};
    out.live = a.live | b.live;
    TG_UNROLL for (int i = 0; i < N; i++) {
      out.by[i] = a.live >> i & b.live >> i & 1 ? a.by[i] + b.by[i] : a.live >> i & 1 ? a.by[i] : b.by[i];
    }
    return out;
  }

  TG_INLINE Dual operator+(const Dual& b) const { return join(value + b.value, *this, b); }
  TG_INLINE Dual operator-() const { return chain(-value, constant<T>(-1)); }
  TG_INLINE Dual operator-(const Dual& b) const { return *this + -b; }
  TG_INLINE Dual operator*(const Dual& b) const {
    return join(value * b.value, chain(value, b.value), b.chain(value, value));
  }
  TG_INLINE Dual operator*(float b) const { return chain(value * b, constant<T>(b)); }
};

template <class T, int N>
TG_INLINE Dual<T, N> activate(Activation activation, const Dual<T, N>& x) {
  const T y = activate(activation, x.value);
  return x.chain(y, slope(activation, y));
}

template <class T, int N>
TG_INLINE Dual<T, N> tanh(const Dual<T, N>& x) {
  return activate(Activation::kTanh, x);
}

template <class T, int N>
TG_INLINE Dual<T, N> sigmoid(const Dual<T, N>& x) {
  return activate(Activation::kSigmoid, x);
}

template <class T, int N>
TG_INLINE Dual<T, N> exp(const Dual<T, N>& x) {
  const T y = exp(x.value);
  return x.chain(y, y);
}

template <class T, int N>
TG_INLINE Dual<T, N> expm1(const Dual<T, N>& x) {
  const T y = expm1(x.value);
  return x.chain(y, y + 1.0f);
}

template <class T, int N>
TG_INLINE Dual<T, N> sqrt(const Dual<T, N>& x) {
  const T y = sqrt(x.value);
  return x.chain(y, 0.5f / y);
}

template <class T, int N>
TG_INLINE void sinCos(const Dual<T, N>& angle, Dual<T, N>& sine, Dual<T, N>& cosine) {
  T s, c;
  sinCos(angle.value, s, c);
  sine = angle.chain(s, c);
  cosine = angle.chain(c, -s);
}

}  // namespace tg::TG_SET

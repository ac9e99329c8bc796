// Arithmetic modulo a prime below 2^49. Twin: algorithms/convolution/_modulus.py.
#pragma once
#include <cstddef>

#include "common/field.h"

namespace turnstile {

using std::size_t;

constexpr u64 PRIME_LIMIT = u64{1} << 49;

struct Modulus {
  u64 prime;
  double reciprocal;
};

// Takes a value strictly within ±prime, in two's complement, to its residue.
static inline u64 lift(u64 x, Modulus m) {
  return x + (m.prime & static_cast<u64>(static_cast<i64>(x) >> 63));
}

static inline u64 add(u64 a, u64 b, Modulus m) { return lift(a + b - m.prime, m); }
static inline u64 subtract(u64 a, u64 b, Modulus m) { return lift(a - b, m); }

// The quotient in doubles is off by less than one, so the remainder is exact modulo 2^64.
static inline u64 multiply(u64 a, u64 b, Modulus m) {
  const double product = static_cast<double>(static_cast<i64>(a)) * static_cast<i64>(b);
  const u64 quotient = static_cast<u64>(static_cast<i64>(product * m.reciprocal + 0.5));
  return lift(a * b - quotient * m.prime, m);
}

// The inverses of many values from a few inversions, by three products each. Zero gives one.
static inline void invert(const u64* values, u64* inverses, size_t count, Modulus m) {
  constexpr size_t CHAINS = 8;  // Independent running products keep the multiplier busy.
  const auto value = [&](size_t i) { return values[i] + !values[i]; };
  u64 running[CHAINS] = {1, 1, 1, 1, 1, 1, 1, 1}, inverse[CHAINS] = {1, 1, 1, 1, 1, 1, 1, 1};
  for (size_t i = 0; i < count; ++i) {
    inverses[i] = running[i % CHAINS];
    running[i % CHAINS] = multiply(inverses[i], value(i), m);
  }
  for (u64 exponent = m.prime - 2; exponent; exponent >>= 1) {
    for (size_t chain = 0; chain < CHAINS; ++chain) {
      if (exponent & 1) inverse[chain] = multiply(inverse[chain], running[chain], m);
      running[chain] = multiply(running[chain], running[chain], m);
    }
  }
  for (size_t i = count; i--;) {
    inverses[i] = multiply(inverses[i], inverse[i % CHAINS], m);
    inverse[i % CHAINS] = multiply(inverse[i % CHAINS], value(i), m);
  }
}

}  // namespace turnstile

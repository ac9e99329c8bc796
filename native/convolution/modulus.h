// Arithmetic modulo a prime below 2^49. Twin: algorithms/convolution/_arithmetic/modulus.py.
#pragma once
#include <cstddef>

#include "common/field.h"

namespace turnstile::convolution {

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

}  // namespace turnstile::convolution

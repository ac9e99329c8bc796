// Four residues at a time, held as whole numbers of either sign in doubles.
// Include only from files named *avx2.cpp.
#pragma once
#include <immintrin.h>

#include "convolution/modulus.h"

namespace turnstile::avx2 {

using Doubles = __m256d;

// Between passes, the transforms keep doubles in the caller's array of integers.
static inline Doubles load(const u64* at) {
  return _mm256_loadu_pd(reinterpret_cast<const double*>(at));
}
static inline void store(u64* at, Doubles x) { _mm256_storeu_pd(reinterpret_cast<double*>(at), x); }
static inline Doubles plus(Doubles a, Doubles b) { return _mm256_add_pd(a, b); }
static inline Doubles minus(Doubles a, Doubles b) { return _mm256_sub_pd(a, b); }

// From the bits of integers below 2^52 to doubles.
static inline Doubles from_bits(Doubles bits) {
  const Doubles magic = _mm256_set1_pd(0x1p52);
  return minus(_mm256_or_pd(bits, magic), magic);
}

static inline Doubles broadcast(u64 x) {
  return from_bits(_mm256_castsi256_pd(_mm256_set1_epi64x(static_cast<i64>(x))));
}

// The first `count` integers at `at`, then zeros.
static inline Doubles load_integers(const u64* at, size_t count = 4) {
  if (count >= 4) return from_bits(load(at));
  u64 padded[4] = {};
  for (size_t i = 0; i < count; ++i) padded[i] = at[i];
  return from_bits(load(padded));
}

static inline void transpose(Doubles (&x)[4]) {
  const Doubles a = _mm256_unpacklo_pd(x[0], x[1]), b = _mm256_unpackhi_pd(x[0], x[1]);
  const Doubles c = _mm256_unpacklo_pd(x[2], x[3]), d = _mm256_unpackhi_pd(x[2], x[3]);
  x[0] = _mm256_permute2f128_pd(a, c, 0x20);
  x[1] = _mm256_permute2f128_pd(b, d, 0x20);
  x[2] = _mm256_permute2f128_pd(a, c, 0x31);
  x[3] = _mm256_permute2f128_pd(b, d, 0x31);
}

struct Lanes {
  Doubles prime, reciprocal;

  explicit Lanes(Modulus m) : prime(broadcast(m.prime)), reciprocal(_mm256_set1_pd(m.reciprocal)) {}

  // The same residue, within about ±prime / 2. Needs |x| < 2^51 * prime.
  Doubles reduce(Doubles x) const {
    const Doubles magic = _mm256_set1_pd(0x1.8p52);
    return _mm256_fnmadd_pd(minus(_mm256_fmadd_pd(x, reciprocal, magic), magic), prime, x);
  }

  // For |a * b| = t * prime^2 with t < 4, the result is within ±(1/2 + t/8) * prime.
  Doubles times(Doubles a, Doubles b) const {
    const Doubles high = _mm256_mul_pd(a, b);
    return plus(reduce(high), _mm256_fmsub_pd(a, b, high));
  }

  // The bits of the residue in [0, prime), for |x| < prime.
  Doubles to_bits(Doubles x) const {
    const Doubles magic = _mm256_set1_pd(0x1p52);
    const Doubles negative = _mm256_cmp_pd(x, _mm256_setzero_pd(), _CMP_LT_OQ);
    return _mm256_xor_pd(plus(plus(x, _mm256_and_pd(negative, prime)), magic), magic);
  }
};

}  // namespace turnstile::avx2

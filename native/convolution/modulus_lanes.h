// LANES residues at a time, held as whole numbers of either sign in doubles.
// For the builds of a *.simd.cpp file that have vectors.
#pragma once
#include <bit>

#include "common/vector.h"
#include "convolution/modulus.h"

namespace turnstile::convolution {
namespace {

// `plus_product` is c + a * b and `minus_product` c - a * b, each rounded once.
#if defined(TURNSTILE_BUILD_AVX512)
using Doubles = __m512d;
inline Doubles as_doubles(Vector bits) { return _mm512_castsi512_pd(bits.raw); }
inline Vector bits_of(Doubles x) { return _mm512_castpd_si512(x); }
inline Doubles plus(Doubles a, Doubles b) { return _mm512_add_pd(a, b); }
inline Doubles minus(Doubles a, Doubles b) { return _mm512_sub_pd(a, b); }
inline Doubles rounded_product(Doubles a, Doubles b) { return _mm512_mul_pd(a, b); }
inline Doubles plus_product(Doubles c, Doubles a, Doubles b) { return _mm512_fmadd_pd(a, b, c); }
inline Doubles minus_product(Doubles c, Doubles a, Doubles b) { return _mm512_fnmadd_pd(a, b, c); }
#elif defined(TURNSTILE_BUILD_AVX2)
using Doubles = __m256d;
inline Doubles as_doubles(Vector bits) { return _mm256_castsi256_pd(bits.raw); }
inline Vector bits_of(Doubles x) { return _mm256_castpd_si256(x); }
inline Doubles plus(Doubles a, Doubles b) { return _mm256_add_pd(a, b); }
inline Doubles minus(Doubles a, Doubles b) { return _mm256_sub_pd(a, b); }
inline Doubles rounded_product(Doubles a, Doubles b) { return _mm256_mul_pd(a, b); }
inline Doubles plus_product(Doubles c, Doubles a, Doubles b) { return _mm256_fmadd_pd(a, b, c); }
inline Doubles minus_product(Doubles c, Doubles a, Doubles b) { return _mm256_fnmadd_pd(a, b, c); }
#else
using Doubles = float64x2_t;
inline Doubles as_doubles(Vector bits) { return vreinterpretq_f64_u64(bits.raw); }
inline Vector bits_of(Doubles x) { return vreinterpretq_u64_f64(x); }
inline Doubles plus(Doubles a, Doubles b) { return vaddq_f64(a, b); }
inline Doubles minus(Doubles a, Doubles b) { return vsubq_f64(a, b); }
inline Doubles rounded_product(Doubles a, Doubles b) { return vmulq_f64(a, b); }
inline Doubles plus_product(Doubles c, Doubles a, Doubles b) { return vfmaq_f64(c, a, b); }
inline Doubles minus_product(Doubles c, Doubles a, Doubles b) { return vfmsq_f64(c, a, b); }
#endif

// Adding this to a double within ±2^51 rounds it, and leaves the integer in the low bits.
constexpr u64 ROUNDER = std::bit_cast<u64>(0x1.8p52);

// For integers below 2^51.
inline Doubles from_integers(Vector a) {
  return minus(as_doubles(a | ROUNDER), as_doubles(ROUNDER));
}

// Between passes, the transforms keep doubles in the caller's array of integers.
inline Doubles load_doubles(const u64* at) { return as_doubles(load(at)); }
inline void store_doubles(u64* at, Doubles x) { store(at, bits_of(x)); }

class LaneModulus {
 public:
  explicit LaneModulus(Modulus m)
      : prime_bits_(m.prime),
        prime_(from_integers(m.prime)),
        reciprocal_(as_doubles(std::bit_cast<u64>(m.reciprocal))) {}

  // The same residue, within about ±prime / 2. Needs |x| < 2^51 * prime.
  Doubles reduce(Doubles x) const {
    const Doubles rounder = as_doubles(ROUNDER);
    return minus_product(x, minus(plus_product(rounder, x, reciprocal_), rounder), prime_);
  }

  Doubles centred(Vector residues) const { return reduce(from_integers(residues)); }

  // For |a * b| = t * prime^2 with t < 4, the result is within ±(1/2 + t/8) * prime.
  Doubles times(Doubles a, Doubles b) const {
    const Doubles high = rounded_product(a, b);
    return minus(reduce(high), minus_product(high, a, b));
  }

  // The residue in [0, prime), for |x| < prime.
  Vector to_integers(Doubles x) const {
    const Vector whole = bits_of(plus(x, as_doubles(ROUNDER))) - ROUNDER;
    return whole + (is_negative(whole) & prime_bits_);
  }

 private:
  Vector prime_bits_;
  Doubles prime_, reciprocal_;
};

}  // namespace
}  // namespace turnstile::convolution

// Four-lane forms of field.h and hash.h. Include only from files named *avx2.cpp.
#pragma once
#include <immintrin.h>

#include "common/hash.h"

namespace turnstile::avx2 {

using Vector = __m256i;

static inline Vector splat(u64 x) { return _mm256_set1_epi64x(static_cast<i64>(x)); }
static inline Vector load(const void* at) {
  return _mm256_loadu_si256(static_cast<const Vector*>(at));
}
static inline void store(void* at, Vector x) { _mm256_storeu_si256(static_cast<Vector*>(at), x); }

template <int Bits>
static inline Vector xorshift(Vector x) {
  return _mm256_xor_si256(x, _mm256_srli_epi64(x, Bits));
}

// The low 64 bits of each product.
static inline Vector multiply_low(Vector x, u64 factor) {
  const Vector cross = _mm256_mullo_epi32(x, splat(factor << 32 | factor >> 32));
  const Vector high = _mm256_add_epi32(cross, _mm256_slli_epi64(cross, 32));
  return _mm256_add_epi64(_mm256_mul_epu32(x, splat(factor)),
                          _mm256_and_si256(high, splat(0xFFFFFFFF00000000)));
}

static inline Vector mix(Vector x) {
  x = multiply_low(xorshift<30>(x), MIX_FIRST);
  x = multiply_low(xorshift<27>(x), MIX_SECOND);
  return xorshift<31>(x);
}

static inline Vector fold(Vector x) {
  return _mm256_add_epi64(_mm256_and_si256(x, splat(field::P)), _mm256_srli_epi64(x, 61));
}

}  // namespace turnstile::avx2

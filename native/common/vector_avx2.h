// vector_portable.h in four lanes. Include vector.h, not this.
#pragma once
#include "common/vector_x86.h"

namespace turnstile {
namespace {

constexpr u32 LANES = 4;

struct Vector {
  __m256i raw;
  Vector() = default;
  Vector(__m256i lanes) : raw(lanes) {}
  Vector(u64 each) : raw(_mm256_set1_epi64x(static_cast<i64>(each))) {}
};

inline Vector load(const void* at) { return load_quad(at).raw; }
inline void store(void* at, Vector a) { _mm256_storeu_si256(static_cast<__m256i*>(at), a.raw); }
inline Vector load_fewer(const void* at, u32 count) {
  const __m256i wanted = _mm256_cmpgt_epi64(Vector(count).raw, _mm256_setr_epi64x(0, 1, 2, 3));
  return _mm256_maskload_epi64(static_cast<const long long*>(at), wanted);
}

inline Vector operator+(Vector a, Vector b) { return _mm256_add_epi64(a.raw, b.raw); }
inline Vector operator-(Vector a, Vector b) { return _mm256_sub_epi64(a.raw, b.raw); }
inline Vector operator&(Vector a, Vector b) { return _mm256_and_si256(a.raw, b.raw); }
inline Vector operator|(Vector a, Vector b) { return _mm256_or_si256(a.raw, b.raw); }
inline Vector operator^(Vector a, Vector b) { return _mm256_xor_si256(a.raw, b.raw); }
inline Vector operator<<(Vector a, int bits) { return _mm256_slli_epi64(a.raw, bits); }
inline Vector operator>>(Vector a, int bits) { return _mm256_srli_epi64(a.raw, bits); }
inline Vector operator<<(Vector a, Vector bits) { return _mm256_sllv_epi64(a.raw, bits.raw); }
inline Vector operator>>(Vector a, Vector bits) { return _mm256_srlv_epi64(a.raw, bits.raw); }

inline Vector multiply_halves(Vector a, Vector b) { return _mm256_mul_epu32(a.raw, b.raw); }

#ifdef TURNSTILE_BUILD_AVX512
inline Vector operator*(Vector a, Vector b) { return _mm256_mullo_epi64(a.raw, b.raw); }
inline Vector leading_zeros(Vector a) { return _mm256_lzcnt_epi64(a.raw); }
#else
inline Vector operator*(Vector a, Vector b) {
  const Vector a_high = _mm256_shuffle_epi32(a.raw, 0xB1);
  return multiply_halves(a, b) + ((multiply_halves(a_high, b) + multiply_halves(a, b >> 32)) << 32);
}

// Each half fits a double exactly, and the larger of the two has the exponent of the top bit.
inline Vector leading_zeros(Vector a) {
  const auto scaled = [](Vector half, double magic) {
    const __m256d offset = _mm256_set1_pd(magic);
    return _mm256_sub_pd(_mm256_or_pd(_mm256_castsi256_pd(half.raw), offset), offset);
  };
  const __m256d top = _mm256_max_pd(scaled(a >> 32, 0x1p84), scaled(a & 0xFFFFFFFF, 0x1p52));
  return Vector(1023 + 63) - (Vector(_mm256_castpd_si256(top)) >> 52);
}
#endif

inline Vector equal(Vector a, Vector b) { return _mm256_cmpeq_epi64(a.raw, b.raw); }
inline Vector less(Vector a, Vector b) { return _mm256_cmpgt_epi64(b.raw, a.raw); }
inline Vector is_negative(Vector a) { return less(a, 0); }

inline u32 nonzero_lanes(Vector a) {
  return _mm256_movemask_pd(_mm256_castsi256_pd(equal(a, 0).raw)) ^ 0xF;
}

inline Vector even_lanes(Vector a, Vector b) {
  return _mm256_permute4x64_epi64(_mm256_unpacklo_epi64(a.raw, b.raw), 0xD8);
}
inline Vector odd_lanes(Vector a, Vector b) {
  return _mm256_permute4x64_epi64(_mm256_unpackhi_epi64(a.raw, b.raw), 0xD8);
}

inline void store_transposed(u64* to, std::size_t stride, Vector a, Vector b, Vector c, Vector d) {
  const __m256i ab_even = _mm256_unpacklo_epi64(a.raw, b.raw);
  const __m256i ab_odd = _mm256_unpackhi_epi64(a.raw, b.raw);
  const __m256i cd_even = _mm256_unpacklo_epi64(c.raw, d.raw);
  const __m256i cd_odd = _mm256_unpackhi_epi64(c.raw, d.raw);
  store(to, _mm256_permute2x128_si256(ab_even, cd_even, 0x20));
  store(to + stride, _mm256_permute2x128_si256(ab_odd, cd_odd, 0x20));
  store(to + 2 * stride, _mm256_permute2x128_si256(ab_even, cd_even, 0x31));
  store(to + 3 * stride, _mm256_permute2x128_si256(ab_odd, cd_odd, 0x31));
}

}  // namespace
}  // namespace turnstile

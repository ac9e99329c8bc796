// vector_portable.h in eight lanes. Include vector.h, not this.
#pragma once
#include "common/vector_x86.h"

namespace turnstile {
namespace {

constexpr u32 LANES = 8;

struct Vector {
  __m512i raw;
  Vector() = default;
  Vector(__m512i lanes) : raw(lanes) {}
  Vector(u64 each) : raw(_mm512_set1_epi64(static_cast<i64>(each))) {}
};

inline Vector load(const void* at) { return _mm512_loadu_si512(at); }
inline void store(void* at, Vector a) { _mm512_storeu_si512(at, a.raw); }
inline Vector load_fewer(const void* at, u32 count) {
  return _mm512_maskz_loadu_epi64(static_cast<__mmask8>((1u << count) - 1), at);
}

inline Vector operator+(Vector a, Vector b) { return _mm512_add_epi64(a.raw, b.raw); }
inline Vector operator-(Vector a, Vector b) { return _mm512_sub_epi64(a.raw, b.raw); }
inline Vector operator*(Vector a, Vector b) { return _mm512_mullo_epi64(a.raw, b.raw); }
inline Vector operator&(Vector a, Vector b) { return _mm512_and_si512(a.raw, b.raw); }
inline Vector operator|(Vector a, Vector b) { return _mm512_or_si512(a.raw, b.raw); }
inline Vector operator^(Vector a, Vector b) { return _mm512_xor_si512(a.raw, b.raw); }
inline Vector operator<<(Vector a, int bits) { return _mm512_slli_epi64(a.raw, bits); }
inline Vector operator>>(Vector a, int bits) { return _mm512_srli_epi64(a.raw, bits); }
inline Vector operator<<(Vector a, Vector bits) { return _mm512_sllv_epi64(a.raw, bits.raw); }
inline Vector operator>>(Vector a, Vector bits) { return _mm512_srlv_epi64(a.raw, bits.raw); }

inline Vector multiply_halves(Vector a, Vector b) { return _mm512_mul_epu32(a.raw, b.raw); }
inline Vector leading_zeros(Vector a) { return _mm512_lzcnt_epi64(a.raw); }

inline Vector equal(Vector a, Vector b) {
  return _mm512_movm_epi64(_mm512_cmpeq_epi64_mask(a.raw, b.raw));
}
inline Vector less(Vector a, Vector b) {
  return _mm512_movm_epi64(_mm512_cmplt_epi64_mask(a.raw, b.raw));
}
inline Vector is_negative(Vector a) { return _mm512_srai_epi64(a.raw, 63); }

inline u32 nonzero_lanes(Vector a) { return _mm512_test_epi64_mask(a.raw, a.raw); }

inline Vector even_lanes(Vector a, Vector b) {
  return _mm512_permutex2var_epi64(a.raw, _mm512_setr_epi64(0, 2, 4, 6, 8, 10, 12, 14), b.raw);
}
inline Vector odd_lanes(Vector a, Vector b) {
  return _mm512_permutex2var_epi64(a.raw, _mm512_setr_epi64(1, 3, 5, 7, 9, 11, 13, 15), b.raw);
}

inline void store_transposed(u64* to, std::size_t stride, Vector a, Vector b, Vector c, Vector d) {
  const auto store_four = [stride](u64* first, __m512i ab, __m512i cd) {
    const auto store_two = [&](u64* at, __m512i order) {
      const __m512i rows = _mm512_permutex2var_epi64(ab, order, cd);
      _mm256_storeu_si256(reinterpret_cast<__m256i*>(at), _mm512_castsi512_si256(rows));
      _mm256_storeu_si256(reinterpret_cast<__m256i*>(at + 2 * stride),
                          _mm512_extracti64x4_epi64(rows, 1));
    };
    store_two(first, _mm512_setr_epi64(0, 1, 8, 9, 2, 3, 10, 11));
    store_two(first + 4 * stride, _mm512_setr_epi64(4, 5, 12, 13, 6, 7, 14, 15));
  };
  store_four(to, _mm512_unpacklo_epi64(a.raw, b.raw), _mm512_unpacklo_epi64(c.raw, d.raw));
  store_four(to + stride, _mm512_unpackhi_epi64(a.raw, b.raw), _mm512_unpackhi_epi64(c.raw, d.raw));
}

}  // namespace
}  // namespace turnstile

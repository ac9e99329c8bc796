// What the vectors of AVX2 and AVX-512 share. Include vector.h, not this.
#pragma once
#if defined(__GNUC__) && !defined(__clang__)  // GCC 12 warns of its own intrinsics
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wuninitialized"
#pragma GCC diagnostic ignored "-Wmaybe-uninitialized"
#include <immintrin.h>
#pragma GCC diagnostic pop
#else
#include <immintrin.h>
#endif

#include "common/field.h"

namespace turnstile {
namespace {

struct Quad {
  __m256i raw;
};

inline Quad load_quad(const void* at) {
  return {_mm256_loadu_si256(static_cast<const __m256i*>(at))};
}

inline void add_and_fold(void* at, Quad terms) {
  const __m256i sums = _mm256_add_epi64(load_quad(at).raw, terms.raw);
  const __m256i low = _mm256_and_si256(sums, _mm256_set1_epi64x(field::P));
  _mm256_storeu_si256(static_cast<__m256i*>(at),
                      _mm256_add_epi64(low, _mm256_srli_epi64(sums, 61)));
}

inline void add_and_wrap(void* at, Quad terms) {
  _mm256_storeu_si256(static_cast<__m256i*>(at), _mm256_add_epi64(load_quad(at).raw, terms.raw));
}

}  // namespace
}  // namespace turnstile

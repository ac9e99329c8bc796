// Adds to rows, and leaves every word reduced. Twin: sketches/_graph/rows.py.
#define TURNSTILE_NARROW
#include "common/vector.h"
#include "graph/kernels.h"

namespace turnstile::graph::TURNSTILE_BACKEND {
namespace {

// For `a` below P, and `b` at most P.
template <typename Words>
inline Words add_reduced(Words a, Words b) {
  return (a + b + ((a + (b + 1)) >> 61)) & field::P;
}

// An edge's two terms, ready to be added to many cells.
#if defined(TURNSTILE_BUILD_AVX2) || defined(TURNSTILE_BUILD_AVX512)
struct Terms {
  __m128i plain, less_p;

  Terms(const u64* words, u64 negation)
      : plain(_mm_xor_si128(_mm_loadu_si128(reinterpret_cast<const __m128i*>(words)),
                            _mm_set1_epi64x(negation))),
        less_p(_mm_sub_epi64(plain, _mm_set1_epi64x(field::P))) {}

  void add_to(u64* cell) const {
    const __m128i before = _mm_loadu_si128(reinterpret_cast<const __m128i*>(cell));
    const __m128i sum = _mm_add_epi64(before, plain), less = _mm_add_epi64(before, less_p);
#ifdef TURNSTILE_BUILD_AVX512
    _mm_storeu_si128(reinterpret_cast<__m128i*>(cell), _mm_min_epu64(sum, less));
#else
    const __m128d sign = _mm_castsi128_pd(less);
    _mm_storeu_pd(reinterpret_cast<double*>(cell),
                  _mm_blendv_pd(sign, _mm_castsi128_pd(sum), sign));
#endif
  }
};
#else
struct Terms {
  u64 first, second;

  Terms(const u64* words, u64 negation) : first(words[0] ^ negation), second(words[1] ^ negation) {}

  void add_to(u64* cell) const {
    cell[0] = add_reduced(cell[0], first);
    cell[1] = add_reduced(cell[1], second);
  }
};
#endif

}  // namespace

void add_ends(const Target* targets, std::size_t size, const End* ends, const u64* records,
              u32 columns) {
  const std::size_t words = record_words(columns);
  u64* levels[LEVELS];  // a load costs less here than a product
  for (std::size_t t = 0; t < size; ++t) {
    const Target &target = targets[t], &next = targets[t + 1 < size ? t + 1 : t];
    for (u32 level = 0; level < target.depth; ++level)
      levels[level] = target.cells + 2 * columns * level;
    // The next row is fetched a few lines for each end, so that it is here in time.
    const u64 *wanted = next.cells, *const last_wanted = wanted + 2 * columns * next.depth;
    for (const End* const last = ends + target.count; ends != last; ++ends) {
      prefetch(records + ends[END_LOOKAHEAD].edge() * words);
      for (int line = 0; line < 2 && wanted < last_wanted; ++line, wanted += 8) prefetch(wanted);
      const u64* const record = records + ends->edge() * words;
      const Terms terms(record, field::P * ends->side());
      const u8* const level_of = reinterpret_cast<const u8*>(record + 2);
      std::size_t column = 0;
      for (; column + 3 <= columns; column += 3)
        for (std::size_t i = column; i < column + 3; ++i) terms.add_to(levels[level_of[i]] + 2 * i);
      for (; column < columns; ++column) terms.add_to(levels[level_of[column]] + 2 * column);
    }
  }
}

void add_words(u64* to, const u64* from, std::size_t size, int sign) {
  const u64 negation = sign < 0 ? field::P : 0;
  std::size_t i = 0;
  for (; i + LANES <= size; i += LANES)
    store(to + i, add_reduced(load(to + i), load(from + i) ^ negation));
  for (; i < size; ++i) to[i] = add_reduced(to[i], from[i] ^ negation);
}

}  // namespace turnstile::graph::TURNSTILE_BACKEND

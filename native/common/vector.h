// `Vector`: LANES unsigned 64-bit integers, for files named *.simd.cpp (see backend.h).
//
// LANES is 1 in the portable build, 2 with NEON, 4 with AVX2 and 8 with AVX-512. A file in which
// 512-bit vectors measure slower defines TURNSTILE_NARROW before it includes this, and gets 4.
// vector_portable.h lists the operations; a u64 in any of them stands for itself in every lane.
//
// No code for a wider backend may reach a narrower one through the linker. So all of this is
// private to the file that includes it, and a kernel's own names are in its backend's namespace.
// Inline functions from elsewhere, such as std::min, rely on the order in CMakeLists.txt. A global
// with a constructor would run on any processor, so these files have none.
#pragma once
#include <cstddef>

#include "common/backend.h"
#include "common/hash.h"
#include "common/prefetch.h"

#if defined(TURNSTILE_BUILD_AVX512) && !defined(TURNSTILE_NARROW)
#include "common/vector_avx512.h"
#elif defined(TURNSTILE_BUILD_AVX512) || defined(TURNSTILE_BUILD_AVX2)
#include "common/vector_avx2.h"
#elif defined(TURNSTILE_BUILD_NEON)
#include "common/vector_neon.h"
#elif defined(TURNSTILE_BUILD_PORTABLE)
#include "common/vector_portable.h"
#else
#error "only files named *.simd.cpp may include this"
#endif

namespace turnstile {
namespace {

inline Vector operator~(Vector a) { return a ^ ~u64{0}; }
inline Vector& operator+=(Vector& a, Vector b) { return a = a + b; }
inline Vector& operator|=(Vector& a, Vector b) { return a = a | b; }

// A mask has lanes of all ones or all zeros.
inline Vector select(Vector mask, Vector yes, Vector no) { return no ^ (mask & (yes ^ no)); }
inline Vector negated_where(Vector mask, Vector a) { return (a ^ mask) - mask; }

// The first `count` words, which may be more than LANES, then zeros.
inline Vector load_first(const void* at, std::size_t count) {
  return count >= LANES ? load(at) : load_fewer(at, static_cast<u32>(count));
}

inline void store_first(u64* at, std::size_t count, Vector a) {
  if (count >= LANES) return store(at, a);
  u64 lanes[LANES];
  store(lanes, a);
  for (u32 lane = 0; lane < LANES; ++lane)
    if (lane < count) at[lane] = lanes[lane];
}

inline u64 sum_of_lanes(Vector a) {
  u64 lanes[LANES], sum = 0;
  store(lanes, a);
  for (const u64 lane : lanes) sum += lane;
  return sum;
}

// The rest are field.h and hash.h, for LANES values at once.
inline Vector fold(Vector a) { return (a & field::P) + (a >> 61); }

inline Vector reduce(Vector a) {
  a = fold(a);
  return (a + ((a + 1) >> 61)) & field::P;
}

// The product's residue as some value below 2^63, for factors below 2^61.
inline Vector multiply_residues(Vector a, Vector b) {
  const Vector a_high = a >> 32, b_high = b >> 32;
  const Vector middle = multiply_halves(a_high, b) + multiply_halves(a, b_high);
  return fold(multiply_halves(a, b)) + (middle >> 29) + (middle << 35 >> 3) +
         (multiply_halves(a_high, b_high) << 3);
}

inline Vector mix(Vector x) {
  x = (x ^ (x >> 30)) * MIX_FIRST;
  x = (x ^ (x >> 27)) * MIX_SECOND;
  return x ^ (x >> 31);
}

// Ids, or what `absorb` makes of them. `high` is zero for ids of one word.
template <int Words>
struct Ids {
  Vector low, high;
};

// The first `count` ids, then zeros.
template <int Words>
inline Ids<Words> load_ids(const u64* ids, std::size_t count = LANES) {
  if constexpr (Words == 1) return {load_first(ids, count), 0};
  const Vector first = load_first(ids, 2 * count);
  const Vector second = 2 * count > LANES ? load_first(ids + LANES, 2 * count - LANES) : 0;
  return {even_lanes(first, second), odd_lanes(first, second)};
}

template <int Words>
inline Ids<Words> absorb(Ids<Words> ids, const u64* secrets) {
  return {mix(ids.low ^ secrets[0]), Words == 2 ? mix(ids.high ^ secrets[1]) : 0};
}

template <int Words>
inline Vector hash_word(Ids<Words> absorbed, const u64* secrets, u32 index) {
  const Vector word = mix(absorbed.low ^ secrets[2 + index]);
  return Words == 2 ? mix(word ^ absorbed.high) : word;
}

}  // namespace
}  // namespace turnstile

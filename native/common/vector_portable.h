// A vector of one lane, in plain C++: what each operation means. Include vector.h, not this.
#pragma once
#include <bit>

#include "common/field.h"

namespace turnstile {
namespace {

constexpr u32 LANES = 1;

struct Vector {
  u64 raw;
  Vector() = default;
  Vector(u64 each) : raw(each) {}
};

// No address need be aligned.
inline Vector load(const void* at) { return *static_cast<const u64*>(at); }
inline void store(void* at, Vector a) { *static_cast<u64*>(at) = a.raw; }
// The first `count` words, then zeros, for a count below LANES. Reads no others.
inline Vector load_fewer(const void*, u32) { return 0; }

// Modulo 2^64. Shifts are by less than 64.
inline Vector operator+(Vector a, Vector b) { return a.raw + b.raw; }
inline Vector operator-(Vector a, Vector b) { return a.raw - b.raw; }
inline Vector operator*(Vector a, Vector b) { return a.raw * b.raw; }
inline Vector operator&(Vector a, Vector b) { return a.raw & b.raw; }
inline Vector operator|(Vector a, Vector b) { return a.raw | b.raw; }
inline Vector operator^(Vector a, Vector b) { return a.raw ^ b.raw; }
inline Vector operator<<(Vector a, int bits) { return a.raw << bits; }
inline Vector operator>>(Vector a, int bits) { return a.raw >> bits; }
inline Vector operator<<(Vector a, Vector bits) { return a.raw << bits.raw; }
inline Vector operator>>(Vector a, Vector bits) { return a.raw >> bits.raw; }

// The product of the low 32 bits of each: several times cheaper than `*`.
inline Vector multiply_halves(Vector a, Vector b) {
  return (a.raw & 0xFFFFFFFF) * (b.raw & 0xFFFFFFFF);
}

// For lanes that are not zero.
inline Vector leading_zeros(Vector a) { return std::countl_zero(a.raw); }

// Masks: all ones where true. `less` and `is_negative` read the lanes as signed.
inline Vector equal(Vector a, Vector b) { return 0 - u64{a.raw == b.raw}; }
inline Vector less(Vector a, Vector b) { return 0 - u64{i64(a.raw) < i64(b.raw)}; }
inline Vector is_negative(Vector a) { return 0 - (a.raw >> 63); }

// Bit i is set if lane i is not zero.
inline u32 nonzero_lanes(Vector a) { return a.raw != 0; }

// Of the 2 * LANES words in `a` and then `b`.
inline Vector even_lanes(Vector a, Vector) { return a; }
inline Vector odd_lanes(Vector, Vector b) { return b; }

// Writes lane i of the four vectors, side by side, at `to + i * stride`.
inline void store_transposed(u64* to, std::size_t, Vector a, Vector b, Vector c, Vector d) {
  to[0] = a.raw, to[1] = b.raw, to[2] = c.raw, to[3] = d.raw;
}

// Four words on every backend, such as a cell.
struct Quad {
  u64 raw[4];
};

inline Quad load_quad(const void* at) {
  const u64* const words = static_cast<const u64*>(at);
  return {{words[0], words[1], words[2], words[3]}};
}

// Replaces the four words at `at` by the `fold` of their sums with `terms`.
inline void add_and_fold(void* at, Quad terms) {
  u64* const words = static_cast<u64*>(at);
  for (int i = 0; i < 4; ++i) words[i] = field::fold(words[i] + terms.raw[i]);
}

// The same without the fold, modulo 2^64.
inline void add_and_wrap(void* at, Quad terms) {
  u64* const words = static_cast<u64*>(at);
  for (int i = 0; i < 4; ++i) words[i] += terms.raw[i];
}

}  // namespace
}  // namespace turnstile

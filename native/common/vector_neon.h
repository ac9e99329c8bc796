// vector_portable.h in two lanes. Include vector.h, not this.
#pragma once
#include <arm_neon.h>

#include "common/field.h"

namespace turnstile {
namespace {

constexpr u32 LANES = 2;

struct Vector {
  uint64x2_t raw;
  Vector() = default;
  Vector(uint64x2_t lanes) : raw(lanes) {}
  Vector(u64 each) : raw(vdupq_n_u64(each)) {}
};

inline int64x2_t as_signed(Vector a) { return vreinterpretq_s64_u64(a.raw); }

inline Vector load(const void* at) { return vld1q_u64(static_cast<const u64*>(at)); }
inline void store(void* at, Vector a) { vst1q_u64(static_cast<u64*>(at), a.raw); }
inline Vector load_fewer(const void* at, u32 count) {
  return vsetq_lane_u64(count ? *static_cast<const u64*>(at) : 0, vdupq_n_u64(0), 0);
}

inline Vector operator+(Vector a, Vector b) { return vaddq_u64(a.raw, b.raw); }
inline Vector operator-(Vector a, Vector b) { return vsubq_u64(a.raw, b.raw); }
inline Vector operator&(Vector a, Vector b) { return vandq_u64(a.raw, b.raw); }
inline Vector operator|(Vector a, Vector b) { return vorrq_u64(a.raw, b.raw); }
inline Vector operator^(Vector a, Vector b) { return veorq_u64(a.raw, b.raw); }
inline Vector operator<<(Vector a, int bits) { return a.raw << bits; }
inline Vector operator>>(Vector a, int bits) { return a.raw >> bits; }
inline Vector operator<<(Vector a, Vector bits) { return vshlq_u64(a.raw, as_signed(bits)); }
inline Vector operator>>(Vector a, Vector bits) { return a << (Vector(0) - bits); }

inline Vector multiply_halves(Vector a, Vector b) {
  return vmull_u32(vmovn_u64(a.raw), vmovn_u64(b.raw));
}

inline Vector operator*(Vector a, Vector b) {
  const uint32x4_t crossed =
      vmulq_u32(vreinterpretq_u32_u64(a.raw), vrev64q_u32(vreinterpretq_u32_u64(b.raw)));
  return vmlal_u32(vshlq_n_u64(vpaddlq_u32(crossed), 32), vmovn_u64(a.raw), vmovn_u64(b.raw));
}

inline Vector equal(Vector a, Vector b) { return vceqq_u64(a.raw, b.raw); }
inline Vector less(Vector a, Vector b) { return vcltq_s64(as_signed(a), as_signed(b)); }
inline Vector is_negative(Vector a) { return vcltzq_s64(as_signed(a)); }

inline Vector leading_zeros(Vector a) {
  const Vector halves = vreinterpretq_u64_u32(vclzq_u32(vreinterpretq_u32_u64(a.raw)));
  const Vector high = halves >> 32;
  return high + (halves & 0xFFFFFFFF & equal(high, 32));
}

inline u32 nonzero_lanes(Vector a) {
  return u32{vgetq_lane_u64(a.raw, 0) != 0} | u32{vgetq_lane_u64(a.raw, 1) != 0} << 1;
}

inline Vector even_lanes(Vector a, Vector b) { return vzip1q_u64(a.raw, b.raw); }
inline Vector odd_lanes(Vector a, Vector b) { return vzip2q_u64(a.raw, b.raw); }

inline void store_transposed(u64* to, std::size_t stride, Vector a, Vector b, Vector c, Vector d) {
  store(to, even_lanes(a, b));
  store(to + 2, even_lanes(c, d));
  store(to + stride, odd_lanes(a, b));
  store(to + stride + 2, odd_lanes(c, d));
}

struct Quad {
  Vector low, high;
};

inline Quad load_quad(const void* at) { return {load(at), load(static_cast<const u64*>(at) + 2)}; }

inline void add_and_fold(void* at, Quad terms) {
  const auto folded = [](Vector sums) { return vsraq_n_u64((sums & field::P).raw, sums.raw, 61); };
  const Quad words = load_quad(at);
  store(at, folded(words.low + terms.low));
  store(static_cast<u64*>(at) + 2, folded(words.high + terms.high));
}

inline void add_and_wrap(void* at, Quad terms) {
  const Quad words = load_quad(at);
  store(at, words.low + terms.low);
  store(static_cast<u64*>(at) + 2, words.high + terms.high);
}

}  // namespace
}  // namespace turnstile

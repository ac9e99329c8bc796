// Arithmetic modulo the Mersenne prime 2^61 - 1. Twin: sketches/_shared/field.py.
//
// Functions in native/common are static, so that the linker cannot mix those of two backends.
#pragma once
#include <cstdint>
#ifdef _MSC_VER
#include <intrin.h>
#endif

namespace turnstile {

using u8 = std::uint8_t;
using u32 = std::uint32_t;
using u64 = std::uint64_t;
using i64 = std::int64_t;

struct Product {
  u64 low, high;
};

static inline Product wide_multiply(u64 a, u64 b) {
#ifdef _MSC_VER
  return {a * b, __umulh(a, b)};
#else
  const unsigned __int128 product = static_cast<unsigned __int128>(a) * b;
  return {static_cast<u64>(product), static_cast<u64>(product >> 64)};
#endif
}

namespace field {

constexpr u64 P = (u64{1} << 61) - 1;

// The same residue, at most P + 7.
static inline u64 fold(u64 a) { return (a & P) + (a >> 61); }

// The same residue, below P.
static inline u64 reduce(u64 a) {
  a = fold(a);
  return a >= P ? a - P : a;
}

// The rest take and give values below P.
static inline u64 from_signed(i64 a) {
  return a < 0 ? P + static_cast<u64>(a) : static_cast<u64>(a);
}
static inline i64 to_signed(u64 a) { return static_cast<i64>(a > P / 2 ? a - P : a); }
static inline u64 add(u64 a, u64 b) { return a + b >= P ? a + b - P : a + b; }
static inline u64 subtract(u64 a, u64 b) { return a >= b ? a - b : a + P - b; }

static inline u64 multiply(u64 a, u64 b) {
  const Product product = wide_multiply(a << 3, b);
  return add(product.low >> 3, product.high);
}

static inline u64 power(u64 base, u64 exponent) {
  u64 result = 1;
  for (; exponent; exponent >>= 1, base = multiply(base, base))
    if (exponent & 1) result = multiply(result, base);
  return result;
}

static inline u64 inverse(u64 a) { return power(a, P - 2); }

}  // namespace field
}  // namespace turnstile

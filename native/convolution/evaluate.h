// A sparse polynomial's value modulo a prime below 2^127. Twin: algorithms/convolution/_verify.py.
#pragma once
#include <cstddef>
#include <vector>

#include "common/field.h"

namespace turnstile {

using std::size_t;
using Wide = Product;

// Montgomery's arithmetic with R = 2^128: `multiply` gives a * b / R.
class WideModulus {
 public:
  explicit WideModulus(Wide prime) : prime_(prime), factor_(prime.low) {
    for (int i = 0; i < 5; ++i) factor_ *= 2 - prime.low * factor_;  // Newton's inverse mod 2^64
    factor_ = 0 - factor_;
  }

  Wide from_signed(i64 value) const {
    const u64 sign = static_cast<u64>(value >> 63);
    return sum({static_cast<u64>(value), sign}, {prime_.low & sign, prime_.high & sign});
  }

  Wide add(Wide a, Wide b) const { return reduce(sum(a, b)); }

  Wide multiply(Wide a, Wide b) const { return reduce(step(step({0, 0}, a, b.low), a, b.high)); }

 private:
  Wide prime_;
  u64 factor_;

  static Wide sum(Wide a, Wide b) {
    const u64 low = a.low + b.low;
    return {low, a.high + b.high + (low < a.low)};
  }

  static Wide multiply_add(u64 a, u64 b, u64 c, u64 d) {
    return sum(sum(wide_multiply(a, b), {c, 0}), {d, 0});
  }

  // (total + a * word) / 2^64, which like `total` is below twice the prime.
  Wide step(Wide total, Wide a, u64 word) const {
    const Wide low = multiply_add(a.low, word, total.low, 0);
    const Wide high = multiply_add(a.high, word, total.high, low.high);
    const u64 multiple = low.low * factor_;
    const u64 carry = multiply_add(multiple, prime_.low, low.low, 0).high;
    const Wide rest = multiply_add(multiple, prime_.high, high.low, carry);
    return {rest.low, rest.high + high.high};
  }

  // From below twice the prime to below the prime.
  Wide reduce(Wide a) const {
    const Wide less{a.low - prime_.low, a.high - prime_.high - (a.low < prime_.low)};
    const u64 sign = static_cast<u64>(static_cast<i64>(less.high) >> 63);
    return sum(less, {prime_.low & sign, prime_.high & sign});
  }
};

// Multiplies each of `powers` by base^exponent. `one` and `base` are in Montgomery's form.
static inline void multiply_by_powers(Wide* powers, const u64* exponents, size_t count, Wide base,
                                      Wide one, int window, const WideModulus& m) {
  u64 used = 0;
  for (size_t i = 0; i < count; ++i) used |= exponents[i];
  std::vector<Wide> table(size_t{1} << window, one);
  for (int shift = 0; shift < 64 && used >> shift; shift += window) {
    for (size_t i = 1; i < table.size(); ++i) table[i] = m.multiply(table[i - 1], base);
    base = m.multiply(table.back(), base);
    for (size_t i = 0; i < count; ++i)
      powers[i] = m.multiply(powers[i], table[(exponents[i] >> shift) & (table.size() - 1)]);
  }
}

}  // namespace turnstile

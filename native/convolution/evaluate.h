// A sparse polynomial's value modulo a prime below 2^127. Twin:
// algorithms/convolution/_engines/verify.py.
#pragma once
#include <cstddef>
#include <vector>

#include "common/field.h"

namespace turnstile::convolution {

using std::size_t;
using Wide = Product;

// Montgomery's arithmetic with R = 2^128: `multiply` gives a * b / R.
class WideModulus {
 public:
  explicit WideModulus(Wide prime) : prime_(prime), factor_(prime.low) {
    for (int i = 0; i < 5; ++i) factor_ *= 2 - prime.low * factor_;  // Newton's inverse mod 2^64
    factor_ = 0 - factor_;
  }

  Wide add(Wide a, Wide b) const { return reduce(sum(a, b)); }

  Wide multiply(Wide a, Wide b) const { return reduce(step(step({0, 0}, a, b.low), a, b.high)); }

  // a * b / 2^64, at half the cost.
  Wide multiply(Wide a, i64 b) const {
    const u64 size = b < 0 ? 0 - static_cast<u64>(b) : static_cast<u64>(b);
    const Wide product = reduce(step({0, 0}, a, size));
    const u64 sign = static_cast<u64>(b >> 63);
    const Wide flipped = sum({product.low ^ sign, product.high ^ sign}, {sign & 1, 0});
    return sum(flipped, {prime_.low & sign, prime_.high & sign});
  }

 private:
  Wide prime_;
  u64 factor_;

  static Wide sum(Wide a, Wide b) {
    const u64 low = a.low + b.low;
    return {low, a.high + b.high + (low < a.low)};
  }

  static Wide multiply_add(u64 a, u64 b, u64 c, u64 d) {
    Wide result = wide_multiply(a, b);
    result.high += (result.low += c) < c;
    result.high += (result.low += d) < d;
    return result;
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

// Sets `powers` to base^exponent if `fresh`, or else multiplies them by it, a digit of `window`
// bits at a time. `one`, `base` and the powers are in Montgomery's form.
static inline void exponentiate(Wide* powers, bool fresh, const u64* exponents, size_t count,
                                Wide base, Wide one, int window, const WideModulus m) {
  u64 used = 1;
  for (size_t i = 0; i < count; ++i) used |= exponents[i];
  std::vector<Wide> table(size_t{1} << window, one);
  for (int shift = 0; shift < 64 && used >> shift; shift += window, fresh = false) {
    table[1] = base;
    for (size_t i = 2; i < table.size(); ++i) table[i] = m.multiply(table[i / 2], table[i - i / 2]);
    base = m.multiply(table.back(), base);
    for (size_t i = 0; i < count; ++i) {
      const Wide factor = table[(exponents[i] >> shift) & (table.size() - 1)];
      powers[i] = fresh ? factor : m.multiply(powers[i], factor);
    }
  }
}

}  // namespace turnstile::convolution

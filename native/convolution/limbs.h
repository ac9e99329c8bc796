// Integers as rows of words in two's complement, lowest first.
// Twin: algorithms/convolution/_arithmetic/limbs.py.
#pragma once
#include <algorithm>
#include <cstddef>
#include <cstring>
#include <utility>

#include "common/field.h"

namespace turnstile::convolution {

using std::size_t;

static inline u64 sign_of(u64 word) { return static_cast<u64>(static_cast<i64>(word) >> 63); }

// Adds the `count` words of `factor`, times `word`, to those of `sum`. Returns the carry.
static inline u64 add_multiple(u64* sum, const u64* factor, size_t count, u64 word) {
  u64 carry = 0;
  for (size_t i = 0; i < count; ++i) {
    Product product = wide_multiply(factor[i], word);
    product.high += (product.low += sum[i]) < sum[i];
    product.high += (product.low += carry) < carry;
    sum[i] = product.low, carry = product.high;
  }
  return carry;
}

// A sum of products of words, in three words, which gives them up from the lowest.
class ProductSum {
 public:
#ifdef _MSC_VER
  void add(u64 a, u64 b) {
    Product product = wide_multiply(a, b);
    product.high += (sum_.low += product.low) < product.low;
    top_ += (sum_.high += product.high) < product.high;
  }

  u64 take_word() { return std::exchange(sum_, {sum_.high, std::exchange(top_, 0)}).low; }

 private:
  Product sum_{0, 0};
#else
  void add(u64 a, u64 b) {
    const Double product = Double{a} * b;
    top_ += (sum_ += product) < product;
  }

  u64 take_word() {
    return static_cast<u64>(std::exchange(sum_, sum_ >> 64 | Double{std::exchange(top_, 0)} << 64));
  }

 private:
  using Double = unsigned __int128;
  Double sum_ = 0;
#endif
  u64 top_ = 0;
};

// Adds `term`, or subtracts it if `sign` is all ones, modulo 2^(64 * count).
static inline void add_with_sign(u64* sum, const u64* term, size_t count, u64 sign) {
  u64 carry = sign & 1;
  for (size_t i = 0; i < count; ++i) {
    const u64 word = term[i] ^ sign, partial = sum[i] + word;
    sum[i] = partial + carry;
    carry = (partial < word) | (sum[i] < partial);
  }
}

// `joined`, of `size` words, is the sum of limb i times 256^(width * i). A limb has `words` words.
static inline void join_limbs(const u64* limbs, size_t count, size_t words, size_t width,
                              u64* joined, size_t size) {
  constexpr size_t WORDS = 4;
  const int bits = static_cast<int>(8 * width);
  u64 pending[WORDS] = {};  // The sum so far, less the bytes that are written.
  u8* const bytes = reinterpret_cast<u8*>(joined);
  for (size_t i = 0, at = 0; at < 8 * size; ++i, at += width, limbs += i <= count ? words : 0) {
    if (i < count) {
      u64 limb[WORDS];
      for (size_t w = 0; w < WORDS; ++w) limb[w] = w < words ? limbs[w] : sign_of(limbs[words - 1]);
      add_with_sign(pending, limb, WORDS, 0);
    }
    if (at + 8 <= 8 * size)
      std::memcpy(bytes + at, pending, 8);
    else
      std::memcpy(bytes + at, pending, 8 * size - at);
    for (size_t w = 0; w < WORDS; ++w) {
      const u64 above = w + 1 < WORDS ? pending[w + 1] : sign_of(pending[w]);
      pending[w] = pending[w] >> bits | above << (64 - bits);
    }
  }
}

}  // namespace turnstile::convolution

// The ways to add the product of two values to a sum of `words()` words, which starts as zeros.
// Twin: `Arithmetic` in algorithms/convolution/_engines/pairs.py.
#pragma once
#include <bit>

#include "convolution/limbs.h"

namespace turnstile::convolution {

enum class Arithmetic { ONE_WORD, TWO_WORDS, MANY_WORDS, FLOATS, MERSENNE };

// Values of one word, and sums of `Words`.
template <size_t Words>
struct OfWords {
  static constexpr size_t words() { return Words; }
  static constexpr size_t column_width() { return 1; }
  static u64 row(const u64* values, size_t i) { return values[i]; }
};

struct OneWord : OfWords<1> {
  static void add(u64* sum, u64 a, const u64* b) { *sum += a * *b; }
};

struct Mersenne : OfWords<1> {
  static void add(u64* sum, u64 a, const u64* b) {
    *sum = field::add(*sum, field::multiply(a, *b));
  }
};

struct Floats : OfWords<1> {
  static void add(u64* sum, u64 a, const u64* b) {
    const auto real = [](u64 bits) { return std::bit_cast<double>(bits); };
    *sum = std::bit_cast<u64>(real(*sum) + real(a) * real(*b));
  }
};

struct TwoWords : OfWords<2> {
  static void add(u64* sum, u64 a, const u64* b) {
#ifdef _MSC_VER
    const Product product{a * *b, static_cast<u64>(__mulh(a, *b))};
#else
    const __int128 whole = static_cast<__int128>(static_cast<i64>(a)) * static_cast<i64>(*b);
    const Product product{static_cast<u64>(whole), static_cast<u64>(whole >> 64)};
#endif
    const u64 low = sum[0] + product.low;
    sum[1] += product.high + (low < product.low);
    sum[0] = low;
  }
};

// In these two, a value is 1 if it is negative or else 0, and then the words of its absolute value.
struct ThreeWords {
  static constexpr size_t words() { return 3; }
  static constexpr size_t column_width() { return 2; }
  static const u64* row(const u64* values, size_t i) { return values + 2 * i; }
  static void add(u64* sum, const u64* a, const u64* b) {
    const Product product = wide_multiply(a[1], b[1]);
    const u64 term[] = {product.low, product.high, 0};
    add_with_sign(sum, term, 3, 0 - (a[0] ^ b[0]));
  }
};

class ManyWords {
 public:
  ManyWords(size_t row_width, size_t column_width, size_t words)
      : a_size_(row_width - 1), b_size_(column_width - 1), words_(words) {}

  size_t words() const { return words_; }
  size_t column_width() const { return b_size_ + 1; }
  const u64* row(const u64* values, size_t i) const { return values + (a_size_ + 1) * i; }

  // A word of the product at a time, so that what is pending stays in registers.
  void add(u64* sum, const u64* a, const u64* b) const {
    const u64 sign = 0 - (*a++ ^ *b++);
    const size_t a_size = a_size_, b_size = b_size_, words = words_;
    ProductSum pending;
    u64 carry = sign & 1;
    for (size_t w = 0; w < words; ++w) {
      for (size_t i = w < b_size ? 0 : w + 1 - b_size; i < std::min(w + 1, a_size); ++i)
        pending.add(a[i], b[w - i]);
      const u64 word = pending.take_word() ^ sign, partial = sum[w] + word;
      sum[w] = partial + carry;
      carry = (partial < word) | (sum[w] < partial);
    }
  }

 private:
  size_t a_size_, b_size_, words_;
};

}  // namespace turnstile::convolution

// The transforms in AVX2: radix 4, depth first down to blocks that fit the L1 cache.
//
// Roots are within ±prime / 2. Between passes, values are within ±2 * prime on the way forward
// and ±1.5 * prime on the way back, which keeps every product inside the bound of Lanes::times.
#include "convolution/modulus_avx2.h"
#include "convolution/transform.h"

namespace turnstile {
namespace {

using namespace avx2;

constexpr size_t CACHED_SIZE = 2048;

// The roots of a block and of its two halves.
struct Roots {
  Doubles whole, low, high;
};

inline Roots roots_of_block(const u64* roots, size_t block, const Lanes& m) {
  return {m.reduce(broadcast(roots[block])), m.reduce(broadcast(roots[2 * block])),
          m.reduce(broadcast(roots[2 * block + 1]))};
}

inline Roots roots_of_four_blocks(const u64* roots, size_t block, const Lanes& m) {
  const Doubles a = load(roots + 2 * block), b = load(roots + 2 * block + 4);
  return {m.reduce(load_integers(roots + block)),
          m.reduce(from_bits(_mm256_permute4x64_pd(_mm256_unpacklo_pd(a, b), 0xD8))),
          m.reduce(from_bits(_mm256_permute4x64_pd(_mm256_unpackhi_pd(a, b), 0xD8)))};
}

template <bool Forward>
inline void butterfly(Doubles (&x)[4], const Roots& w, const Lanes& m) {
  if constexpr (Forward) {
    const Doubles a = m.reduce(x[0]), c = m.times(x[2], w.whole), d = m.times(x[3], w.whole);
    const Doubles sum = plus(a, c), low = m.times(plus(x[1], d), w.low);
    const Doubles difference = minus(a, c), high = m.times(minus(x[1], d), w.high);
    x[0] = plus(sum, low);
    x[1] = minus(sum, low);
    x[2] = plus(difference, high);
    x[3] = minus(difference, high);
  } else {
    const Doubles a = plus(x[0], x[1]), b = m.times(minus(x[0], x[1]), w.low);
    const Doubles c = plus(x[2], x[3]), d = m.times(minus(x[2], x[3]), w.high);
    x[0] = m.reduce(plus(a, c));
    x[1] = plus(b, d);
    x[2] = m.times(minus(a, c), w.whole);
    x[3] = m.times(minus(b, d), w.whole);
  }
}

// Two levels, on the `count` blocks of `size` values that start with number `block`.
template <bool Forward>
void pass_of_four(u64* data, size_t size, size_t block, size_t count, const u64* roots,
                  const Lanes m) {
  const size_t quarter = size / 4;
  for (size_t j = 0; j < count; ++j, data += size) {
    const Roots w = roots_of_block(roots, block + j, m);
    for (u64* at = data; at < data + quarter; at += 4) {
      Doubles x[4];
      for (size_t i = 0; i < 4; ++i) x[i] = load(at + i * quarter);
      butterfly<Forward>(x, w, m);
      for (size_t i = 0; i < 4; ++i) store(at + i * quarter, x[i]);
    }
  }
}

// One level, on one block.
template <bool Forward>
void pass_of_two(u64* data, size_t size, u64 root, const Lanes m) {
  const Doubles w = m.reduce(broadcast(root));
  for (u64 *low = data, *high = data + size / 2; high < data + size; low += 4, high += 4) {
    const Doubles a = Forward ? m.reduce(load(low)) : load(low);
    const Doubles b = Forward ? m.times(load(high), w) : load(high);
    store(low, Forward ? plus(a, b) : m.reduce(plus(a, b)));
    store(high, Forward ? minus(a, b) : m.times(minus(a, b), w));
  }
}

// The last two levels, on `count` blocks of four values. On their far side are integers.
template <bool Forward>
void pass_of_leaves(u64* data, size_t block, size_t count, const u64* roots, const Lanes m) {
  for (size_t j = 0; j < count; j += 4, data += 16) {
    Doubles x[4];
    for (size_t i = 0; i < 4; ++i)
      x[i] = Forward ? load(data + 4 * i) : load_integers(data + 4 * i);
    transpose(x);
    butterfly<Forward>(x, roots_of_four_blocks(roots, block + j, m), m);
    transpose(x);
    for (size_t i = 0; i < 4; ++i) store(data + 4 * i, Forward ? m.to_bits(m.reduce(x[i])) : x[i]);
  }
}

// The number of parts that the next pass cuts a block into, or 1 if it is done level by level.
inline size_t parts_of(size_t size) {
  const bool power_of_four = size & static_cast<size_t>(0x5555555555555555);
  return size > CACHED_SIZE ? 4 : power_of_four ? 1 : 2;
}

void split(u64* data, size_t size, size_t block, const u64* roots, const Lanes& m) {
  const size_t parts = parts_of(size);
  if (parts == 1) {
    for (size_t count = 1; count < size / 4; count *= 4)
      pass_of_four<true>(data, size / count, block * count, count, roots, m);
    return pass_of_leaves<true>(data, block * (size / 4), size / 4, roots, m);
  }
  if (parts == 4)
    pass_of_four<true>(data, size, block, 1, roots, m);
  else
    pass_of_two<true>(data, size, roots[block], m);
  for (size_t i = 0; i < parts; ++i)
    split(data + i * (size / parts), size / parts, parts * block + i, roots, m);
}

void join(u64* data, size_t size, size_t block, const u64* roots, const Lanes& m) {
  const size_t parts = parts_of(size);
  if (parts == 1) {
    pass_of_leaves<false>(data, block * (size / 4), size / 4, roots, m);
    for (size_t count = size / 16; count; count /= 4)
      pass_of_four<false>(data, size / count, block * count, count, roots, m);
    return;
  }
  for (size_t i = 0; i < parts; ++i)
    join(data + i * (size / parts), size / parts, parts * block + i, roots, m);
  if (parts == 4)
    pass_of_four<false>(data, size, block, 1, roots, m);
  else
    pass_of_two<false>(data, size, roots[block], m);
}

// The first level has the root 1, and is done here while the values are converted.
void forward(const u64* values, size_t count, u64* spectrum, size_t size, const u64* roots,
             Modulus modulus) {
  const Lanes m(modulus);
  const size_t half = size / 2;
  const auto padded = [&](size_t i) {
    return i < count ? load_integers(values + i, count - i) : _mm256_setzero_pd();
  };
  for (size_t i = 0; i < half; i += 4) {
    const Doubles low = padded(i), high = padded(half + i);
    store(spectrum + i, plus(low, high));
    store(spectrum + half + i, minus(low, high));
  }
  for (size_t i = 0; i < 2; ++i) split(spectrum + i * half, half, i, roots, m);
}

void inverse(u64* data, size_t size, const u64* roots, u64 scale, Modulus modulus) {
  const Lanes m(modulus);
  const size_t half = size / 2;
  for (size_t i = 0; i < 2; ++i) join(data + i * half, half, i, roots, m);
  const Doubles factor = m.reduce(broadcast(scale));
  for (size_t i = 0; i < half; i += 4) {
    const Doubles low = load(data + i), high = load(data + half + i);
    store(data + i, m.to_bits(m.times(plus(low, high), factor)));
    store(data + half + i, m.to_bits(m.times(minus(low, high), factor)));
  }
}

void multiply_add(const u64* a, const u64* b, size_t step, const u64* c, u64* out, size_t count,
                  Modulus modulus) {
  const Lanes m(modulus);
  size_t i = 0;
  for (; i + 4 <= count; i += 4) {
    const Doubles factor = step ? load_integers(b + i) : broadcast(*b);
    const Doubles product = m.times(load_integers(a + i), factor);
    store(out + i, m.to_bits(c ? m.reduce(plus(product, load_integers(c + i))) : product));
  }
  for (; i < count; ++i) out[i] = add(multiply(a[i], b[i * step], modulus), c ? c[i] : 0, modulus);
}

}  // namespace

const Kernels AVX2_KERNELS{forward, inverse, multiply_add};

}  // namespace turnstile

// The transforms in vectors, for transform.simd.cpp: radix 4, depth first down to the L1 cache.
//
// Roots are within ±prime / 2. Between passes, values are within ±2 * prime on the way forward
// and ±1.5 * prime on the way back, which keeps every product inside the bound of
// LaneModulus::times.
#pragma once
#include "convolution/modulus_lanes.h"
#include "convolution/transform.h"

namespace turnstile::convolution::TURNSTILE_BACKEND {
namespace {

constexpr size_t CACHED_SIZE = 2048;
constexpr size_t LEAF = LANES > 4 ? 16 : 4;  // The largest block whose quarters fill no vector.
[[maybe_unused]] constexpr size_t MIN_WIDE_SIZE =
    512;  // A smaller one has too few leaves for 8 lanes.

// The roots of a block and of its two halves.
struct Roots {
  Doubles whole, low, high;
};

inline Roots roots_of_block(const u64* roots, size_t block, const LaneModulus& m) {
  return {m.centred(roots[block]), m.centred(roots[2 * block]), m.centred(roots[2 * block + 1])};
}

// Reads LANES rows of `Width` words, as `Width` columns.
template <size_t Width>
inline void load_columns(const u64* rows, Vector (&columns)[Width]) {
  if constexpr (Width == 1) {
    columns[0] = load(rows);
  } else {
    Vector first[Width / 2], second[Width / 2];
    load_columns(rows, first), load_columns(rows + LANES * Width / 2, second);
    for (size_t i = 0; i < Width / 2; ++i) {
      columns[i] = even_lanes(first[i], second[i]);
      columns[Width / 2 + i] = odd_lanes(first[i], second[i]);
    }
  }
}

// Those of the LANES * `Count` blocks from `block` on, dealt out to `Count` vectors in turn.
template <size_t Count>
inline void roots_of_blocks(const u64* roots, size_t block, Roots (&w)[Count],
                            const LaneModulus& m) {
  Vector whole[Count], halves[2 * Count];
  load_columns(roots + block, whole), load_columns(roots + 2 * block, halves);
  for (size_t i = 0; i < Count; ++i)
    w[i] = {m.centred(whole[i]), m.centred(halves[2 * i]), m.centred(halves[2 * i + 1])};
}

template <bool Forward>
inline void butterfly(Doubles (&x)[4], const Roots& w, const LaneModulus& m) {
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
                  const LaneModulus m) {
  const size_t quarter = size / 4;
  for (size_t j = 0; j < count; ++j, data += size) {
    const Roots w = roots_of_block(roots, block + j, m);
    for (u64* at = data; at < data + quarter; at += LANES) {
      Doubles x[4];
      for (size_t i = 0; i < 4; ++i) x[i] = load_doubles(at + i * quarter);
      butterfly<Forward>(x, w, m);
      for (size_t i = 0; i < 4; ++i) store_doubles(at + i * quarter, x[i]);
    }
  }
}

// One level, on one block.
template <bool Forward>
void pass_of_two(u64* data, size_t size, u64 root, const LaneModulus m) {
  const Doubles w = m.centred(root);
  for (u64 *low = data, *high = data + size / 2; high < data + size; low += LANES, high += LANES) {
    const Doubles a = Forward ? m.reduce(load_doubles(low)) : load_doubles(low);
    const Doubles b = Forward ? m.times(load_doubles(high), w) : load_doubles(high);
    store_doubles(low, Forward ? plus(a, b) : m.reduce(plus(a, b)));
    store_doubles(high, Forward ? minus(a, b) : m.times(minus(a, b), w));
  }
}

// Two levels on the four values from `first` on, `step` apart.
template <bool Forward>
inline void butterfly_at(Doubles* first, size_t step, const Roots& w, const LaneModulus& m) {
  Doubles x[4] = {first[0], first[step], first[2 * step], first[3 * step]};
  butterfly<Forward>(x, w, m);
  for (size_t i = 0; i < 4; ++i) first[i * step] = x[i];
}

// The last levels, on `count` blocks of LEAF values, one in each lane. On their far side are
// integers.
template <bool Forward>
void pass_of_leaves(u64* data, size_t block, size_t count, const u64* roots, const LaneModulus m) {
  constexpr size_t FOURS = LEAF / 4;
  for (size_t j = block; j < block + count; j += LANES, data += LANES * LEAF) {
    Vector words[LEAF];
    Doubles x[LEAF];
    load_columns(data, words);
    for (size_t i = 0; i < LEAF; ++i)
      x[i] = Forward ? as_doubles(words[i]) : from_integers(words[i]);
    const auto upper_levels = [&] {
      if constexpr (FOURS > 1) {
        Roots w[1];
        roots_of_blocks(roots, j, w, m);
        for (size_t i = 0; i < 4; ++i) butterfly_at<Forward>(x + i, 4, w[0], m);
      }
    };
    if (Forward) upper_levels();
    Roots w[FOURS];
    roots_of_blocks(roots, FOURS * j, w, m);
    for (size_t i = 0; i < FOURS; ++i) butterfly_at<Forward>(x + 4 * i, 1, w[i], m);
    if (!Forward) upper_levels();
    for (size_t i = 0; i < LEAF; ++i)
      words[i] = Forward ? m.to_integers(m.reduce(x[i])) : bits_of(x[i]);
    for (size_t i = 0; i < LEAF; i += 4)
      store_transposed(data + i, LEAF, words[i], words[i + 1], words[i + 2], words[i + 3]);
  }
}

// The number of parts that the next pass cuts a block into, or 1 if it is done level by level.
inline size_t parts_of(size_t size) {
  const bool power_of_four = size & static_cast<size_t>(0x5555555555555555);
  return size > CACHED_SIZE ? 4 : power_of_four ? 1 : 2;
}

void split(u64* data, size_t size, size_t block, const u64* roots, const LaneModulus& m) {
  const size_t parts = parts_of(size);
  if (parts == 1) {
    for (size_t count = 1; count < size / LEAF; count *= 4)
      pass_of_four<true>(data, size / count, block * count, count, roots, m);
    return pass_of_leaves<true>(data, block * (size / LEAF), size / LEAF, roots, m);
  }
  if (parts == 4)
    pass_of_four<true>(data, size, block, 1, roots, m);
  else
    pass_of_two<true>(data, size, roots[block], m);
  for (size_t i = 0; i < parts; ++i)
    split(data + i * (size / parts), size / parts, parts * block + i, roots, m);
}

void join(u64* data, size_t size, size_t block, const u64* roots, const LaneModulus& m) {
  const size_t parts = parts_of(size);
  if (parts == 1) {
    pass_of_leaves<false>(data, block * (size / LEAF), size / LEAF, roots, m);
    for (size_t count = size / (4 * LEAF); count; count /= 4)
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

}  // namespace

// The first level has the root 1, and is done here while the values are converted.
void forward(const u64* values, size_t count, u64* spectrum, size_t size, const u64* roots,
             Modulus modulus) {
#ifdef TURNSTILE_BUILD_AVX512
  if (size < MIN_WIDE_SIZE) return avx2::forward(values, count, spectrum, size, roots, modulus);
#endif
  const LaneModulus m(modulus);
  const size_t half = size / 2;
  const auto padded = [&](size_t i) {
    return from_integers(i < count ? load_first(values + i, count - i) : 0);
  };
  for (size_t i = 0; i < half; i += LANES) {
    const Doubles low = padded(i), high = padded(half + i);
    store_doubles(spectrum + i, plus(low, high));
    store_doubles(spectrum + half + i, minus(low, high));
  }
  for (size_t i = 0; i < 2; ++i) split(spectrum + i * half, half, i, roots, m);
}

void inverse(u64* data, size_t size, const u64* roots, u64 scale, Modulus modulus) {
#ifdef TURNSTILE_BUILD_AVX512
  if (size < MIN_WIDE_SIZE) return avx2::inverse(data, size, roots, scale, modulus);
#endif
  const LaneModulus m(modulus);
  const size_t half = size / 2;
  for (size_t i = 0; i < 2; ++i) join(data + i * half, half, i, roots, m);
  const Doubles factor = m.centred(scale);
  for (size_t i = 0; i < half; i += LANES) {
    const Doubles low = load_doubles(data + i), high = load_doubles(data + half + i);
    store(data + i, m.to_integers(m.times(plus(low, high), factor)));
    store(data + half + i, m.to_integers(m.times(minus(low, high), factor)));
  }
}

void multiply_add(const u64* a, const u64* b, size_t step, const u64* c, u64* out, size_t count,
                  Modulus modulus) {
  const LaneModulus m(modulus);
  for (size_t i = 0; i < count; i += LANES) {
    const auto from = [&](const u64* at) { return from_integers(load_first(at + i, count - i)); };
    const Doubles product = m.times(from(a), step ? from(b) : from_integers(*b));
    store_first(out + i, count - i, m.to_integers(c ? m.reduce(plus(product, from(c))) : product));
  }
}

}  // namespace turnstile::convolution::TURNSTILE_BACKEND

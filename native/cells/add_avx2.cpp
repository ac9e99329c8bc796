// Updates with AVX2: hash a block of keys four at a time, then add whole cells.
#include "cells/table.h"
#include "common/avx2.h"

namespace turnstile::cells {
namespace {

using namespace avx2;

constexpr u32 BLOCK = 128;
constexpr u32 MAX_STRIDE = 32;  // wider cells go to the portable kernel

struct alignas(64) Block {
  u64 terms[BLOCK * MAX_STRIDE];      // (key, stride): what each key adds to its cells
  u64 offsets[MAX_SUBTABLES][BLOCK];  // of its cells, in bytes from the start of the table
  u64 orders[BLOCK];
  u64 low[BLOCK], high[BLOCK];  // the key as `Mixed`
  u64 starts[BLOCK];            // of its level, in cells
  i64 deltas[BLOCK];
};

template <int Words>
inline Vector word_of(const Table& table, const Block& block, u32 i, u32 index) {
  const Vector word = mix(_mm256_xor_si256(load(block.low + i), splat(table.secrets[2 + index])));
  return Words == 2 ? mix(_mm256_xor_si256(word, load(block.high + i))) : word;
}

template <int Words>
inline void load_ids(const u64* ids, Vector& low, Vector& high) {
  if constexpr (Words == 1) {
    low = high = load(ids);
  } else {
    const Vector a = load(ids), b = load(ids + 4);
    low = _mm256_permute4x64_epi64(_mm256_unpacklo_epi64(a, b), 0xD8);
    high = _mm256_permute4x64_epi64(_mm256_unpackhi_epi64(a, b), 0xD8);
  }
}

// Writes four lanes of four keys, from one vector a lane.
inline void store_transposed(u64* terms, u32 stride, Vector a, Vector b, Vector c, Vector d) {
  const Vector ab_even = _mm256_unpacklo_epi64(a, b), ab_odd = _mm256_unpackhi_epi64(a, b);
  const Vector cd_even = _mm256_unpacklo_epi64(c, d), cd_odd = _mm256_unpackhi_epi64(c, d);
  store(terms, _mm256_permute2x128_si256(ab_even, cd_even, 0x20));
  store(terms + stride, _mm256_permute2x128_si256(ab_odd, cd_odd, 0x20));
  store(terms + 2 * stride, _mm256_permute2x128_si256(ab_even, cd_even, 0x31));
  store(terms + 3 * stride, _mm256_permute2x128_si256(ab_odd, cd_odd, 0x31));
}

// How far the deltas of a block are from the cheapest kind. Only `Large` needs a full product.
enum Deltas { Unit, Small, Large };

// `lane * delta` as any representative below 2^63, for lanes below 2^60.
template <Deltas Kind>
inline Vector scale(Vector lane, Vector size, Vector negative) {
  if constexpr (Kind != Unit) {
    const Vector upper = _mm256_srli_epi64(lane, 32);
    Vector middle = _mm256_mul_epu32(upper, size), top = _mm256_setzero_si256();
    if constexpr (Kind == Large) {
      const Vector size_upper = _mm256_srli_epi64(size, 32);
      middle = _mm256_add_epi64(middle, _mm256_mul_epu32(lane, size_upper));
      top = _mm256_slli_epi64(_mm256_mul_epu32(upper, size_upper), 3);
    }
    const Vector turned = _mm256_add_epi64(_mm256_srli_epi64(middle, 29),
                                           _mm256_srli_epi64(_mm256_slli_epi64(middle, 35), 3));
    lane = _mm256_add_epi64(_mm256_add_epi64(fold(_mm256_mul_epu32(lane, size)), turned), top);
  }
  // 3P - lane, which is ~lane + 3P + 1, where the delta is negative.
  return _mm256_add_epi64(_mm256_xor_si256(lane, negative), _mm256_and_si256(negative, splat(3 * field::P + 1)));
}

Deltas load_deltas(Block& block, const Updates& updates, std::size_t first, u32 size, int sign) {
  const Vector flip = splat(sign < 0 ? ~u64{0} : 0), zero = _mm256_setzero_si256();
  Vector sizes = zero, others = zero;
  for (u32 i = 0; i < size; i += 4) {
    const Vector given = updates.one_delta ? splat(updates.deltas[0]) : load(updates.deltas + first + i);
    store(block.deltas + i, _mm256_sub_epi64(_mm256_xor_si256(given, flip), flip));
    const Vector negative = _mm256_cmpgt_epi64(zero, given);
    const Vector magnitude = _mm256_sub_epi64(_mm256_xor_si256(given, negative), negative);
    sizes = _mm256_or_si256(sizes, magnitude);
    others = _mm256_or_si256(others, _mm256_xor_si256(magnitude, splat(1)));
  }
  if (_mm256_testz_si256(others, others)) return Unit;
  return _mm256_testz_si256(sizes, splat(0xFFFFFFFF00000000)) ? Small : Large;
}

template <int Words, Deltas Kind>
void make_terms(const Table table, Block& block, const u64* ids, const u64* text, u32 size) {
  const Vector limb = splat(LIMB), zero = _mm256_setzero_si256();
  const u32 stride = table.stride, text_limbs = table.text_limbs, first_text = key_lanes(table);
  for (u32 i = 0; i < size; i += 4) {
    const Vector delta = load(block.deltas + i), negative = _mm256_cmpgt_epi64(zero, delta);
    const Vector magnitude = _mm256_sub_epi64(_mm256_xor_si256(delta, negative), negative);
    const auto term = [&](Vector lane) { return scale<Kind>(_mm256_and_si256(lane, limb), magnitude, negative); };
    const auto extra = [&] { return term(word_of<Words>(table, block, i, EXTRA_FINGERPRINT)); };
    const Vector count = _mm256_add_epi64(delta, splat(field::P));
    Vector low, high;
    load_ids<Words>(ids + i * Words, low, high);
    Vector tops = word_of<Words>(table, block, i, FINGERPRINT);
    tops = _mm256_or_si256(_mm256_slli_epi64(tops, 4), _mm256_srli_epi64(low, 60));
    u64* const terms = block.terms + i * stride;
    if constexpr (Words == 1) {
      store_transposed(terms, stride, count, term(low), term(tops), table.extra_fingerprints ? extra() : zero);
    } else {
      tops = _mm256_or_si256(_mm256_slli_epi64(tops, 4), _mm256_srli_epi64(high, 60));
      store_transposed(terms, stride, count, term(low), term(high), term(tops));
      if (table.extra_fingerprints) store_transposed(terms + 4, stride, extra(), zero, zero, zero);
    }
  }
  if (text_limbs == 0) return;
  const u32 whole = text_limbs / 4 * 4;
  const Vector rest = _mm256_cmpgt_epi64(splat(text_limbs - whole), _mm256_setr_epi64x(0, 1, 2, 3));
  for (u32 i = 0; i < size; ++i, text += text_limbs) {
    const i64 delta = block.deltas[i];
    const Vector magnitude = splat(delta < 0 ? -delta : delta), negative = splat(delta >> 63);
    u64* const terms = block.terms + i * stride + first_text;
    for (u32 j = 0; j < whole; j += 4) store(terms + j, scale<Kind>(load(text + j), magnitude, negative));
    if (whole == text_limbs) continue;
    // This runs past the last lane with zeros, so it must keep off the next key's lanes.
    const Vector last = _mm256_maskload_epi64(reinterpret_cast<const long long*>(text + whole), rest);
    const Vector scaled = scale<Kind>(last, magnitude, negative);
    store(terms + whole, _mm256_blendv_epi8(load(terms + whole), scaled, rest));
  }
}

template <int Words>
void make_offsets(const Table table, Block& block, const u64* ids, u32 size) {
  if (table.ids_are_orders)
    for (u32 i = 0; i < size; ++i) block.orders[i] = ids[i * Words];
  else
    for (u32 i = 0; i < size; i += 4) store(block.orders + i, word_of<Words>(table, block, i, ORDER));
  for (u32 i = 0; i < size; ++i) {
    const u32 level = level_of(table, block.orders[i]);
    table.checksums[level] += static_cast<u64>(block.deltas[i]) * (block.orders[i] | 1);
    block.starts[i] = level * level_size(table);
  }
  const Vector width = splat(table.width), cell_bytes = splat(table.stride * sizeof(u64));
  const u32 per_half = table.places_per_half;
  for (u32 first = 0, index = FIRST_PLACE; first < table.subtables; first += 2 * per_half, ++index) {
    const u32 end = first + 2 * per_half < table.subtables ? first + 2 * per_half : table.subtables;
    for (u32 i = 0; i < size; i += 4) store(block.orders + i, word_of<Words>(table, block, i, index));
    for (u32 i = 0; i < size; i += 4) {
      const Vector word = load(block.orders + i);
      Vector product = word, start = _mm256_add_epi64(load(block.starts + i), splat(first * table.width));
      for (u32 subtable = first; subtable < end; ++subtable) {
        if (subtable == first + per_half) product = _mm256_srli_epi64(word, 32);
        product = _mm256_mul_epu32(product, width);
        const Vector cell = _mm256_add_epi64(start, _mm256_srli_epi64(product, 32));
        store(block.offsets[subtable] + i, _mm256_mul_epu32(cell, cell_bytes));
        start = _mm256_add_epi64(start, width);
      }
    }
  }
}

// `Vectors` is the size of a cell, or 0 to take it from the table.
template <u32 Vectors>
void scatter(const Table& table, const Block& block, u32 size) {
  char* const cells = reinterpret_cast<char*>(table.cells);
  const u32 vectors = Vectors ? Vectors : table.stride / 4, subtables = table.subtables;
  for (u32 subtable = 0; subtable < subtables; ++subtable) {
    const u64* const offsets = block.offsets[subtable];
    for (u32 i = 0; i < size; i += 4) {
      for (u32 j = i; j < i + 4; ++j) {
        char* const cell = cells + offsets[j];
        for (u32 v = 0; v < vectors; ++v)
          store(cell + 32 * v, fold(_mm256_add_epi64(load(cell + 32 * v), load(block.terms + 4 * (j * vectors + v)))));
      }
    }
  }
}

template <int Words>
void add_blocks(const Table& table, const Updates& updates, std::size_t total, int sign) {
  Block block;
  const std::size_t used = (total < BLOCK ? total + 4 : BLOCK) * table.stride;
  for (std::size_t i = 0; i < used; ++i) block.terms[i] = 0;  // the padding stays zero
  for (std::size_t first = 0; first < total; first += BLOCK) {
    const u32 size = total - first < BLOCK ? static_cast<u32>(total - first) : BLOCK;
    const u64* const ids = updates.ids + first * Words;
    const u64* const text = updates.text + first * table.text_limbs;
    const Deltas kind = load_deltas(block, updates, first, size, sign);
    for (u32 i = 0; i < size; i += 4) {
      Vector low, high;
      load_ids<Words>(ids + i * Words, low, high);
      store(block.low + i, mix(_mm256_xor_si256(low, splat(table.secrets[0]))));
      if (Words == 2) store(block.high + i, mix(_mm256_xor_si256(high, splat(table.secrets[1]))));
    }
    make_offsets<Words>(table, block, ids, size);
    (kind == Unit    ? make_terms<Words, Unit>
     : kind == Small ? make_terms<Words, Small>
                     : make_terms<Words, Large>)(table, block, ids, text, size);
    (table.stride == 4 ? scatter<1> : table.stride == 12 ? scatter<3> : scatter<0>)(table, block, size);
  }
}

}  // namespace

void add_avx2(const Table& table, const Updates& updates, int sign) {
  const std::size_t done = table.stride < MAX_STRIDE ? updates.size / 4 * 4 : 0;
  if (done) (table.id_words == 1 ? add_blocks<1> : add_blocks<2>)(table, updates, done, sign);
  add_portable(table,
               {updates.ids + done * table.id_words, updates.text + done * table.text_limbs,
                updates.deltas + (updates.one_delta ? 0 : done), updates.size - done, updates.one_delta},
               sign);
}

}  // namespace turnstile::cells

// Updates with AVX2: hash a block of keys four at a time, then add whole cells.
#include "cells/table.h"
#include "common/avx2.h"

namespace turnstile::cells {
namespace {

using namespace avx2;

constexpr u32 BLOCK = 64;
constexpr u32 MAX_STRIDE = 32;  // wider cells go to the portable kernel
constexpr std::size_t PREFETCH_LEVEL_BYTES =
    1 << 17;  // it pays only once the dense levels outgrow L2

struct alignas(64) Block {
  u64 terms[BLOCK * MAX_STRIDE];  // (key, stride): what each key adds to its cells
  u64 offsets[MAX_SUBTABLES]
             [BLOCK];  // of its cells, in bytes from where the subtable starts on level 0
  u64 orders[BLOCK], words[BLOCK], products[BLOCK];
  u64 low[BLOCK], high[BLOCK];  // the key as `Mixed`
  u64 levels[BLOCK];            // its level, and later where that starts, in cells
  i64 deltas[BLOCK];
  u64 checksums[4][64];  // four sets, so that successive keys do not wait for each other
};

inline void prefetch(const void* at) { _mm_prefetch(static_cast<const char*>(at), _MM_HINT_NTA); }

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
  return _mm256_add_epi64(_mm256_xor_si256(lane, negative),
                          _mm256_and_si256(negative, splat(3 * field::P + 1)));
}

Deltas load_deltas(Block& block, const Updates& updates, std::size_t first, u32 size, int sign) {
  const Vector flip = splat(sign < 0 ? ~u64{0} : 0), zero = _mm256_setzero_si256();
  Vector sizes = zero, others = zero;
  for (u32 i = 0; i < size; i += 4) {
    const Vector given =
        updates.one_delta ? splat(updates.deltas[0]) : load(updates.deltas + first + i);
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
    const auto term = [&](Vector lane) {
      return scale<Kind>(_mm256_and_si256(lane, limb), magnitude, negative);
    };
    const auto extra = [&] { return term(word_of<Words>(table, block, i, EXTRA_FINGERPRINT)); };
    const Vector count = _mm256_add_epi64(delta, splat(field::P));
    Vector low, high;
    load_ids<Words>(ids + i * Words, low, high);
    Vector tops = word_of<Words>(table, block, i, FINGERPRINT);
    tops = _mm256_or_si256(_mm256_slli_epi64(tops, 4), _mm256_srli_epi64(low, 60));
    u64* const terms = block.terms + i * stride;
    if constexpr (Words == 1) {
      store_transposed(terms, stride, count, term(low), term(tops),
                       table.extra_fingerprints ? extra() : zero);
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
    for (u32 j = 0; j < whole; j += 4)
      store(terms + j, scale<Kind>(load(text + j), magnitude, negative));
    if (whole == text_limbs) continue;
    // This runs past the last lane with zeros, so it must keep off the next key's lanes.
    const Vector last =
        _mm256_maskload_epi64(reinterpret_cast<const long long*>(text + whole), rest);
    const Vector scaled = scale<Kind>(last, magnitude, negative);
    store(terms + whole, _mm256_blendv_epi8(load(terms + whole), scaled, rest));
  }
}

template <int Words>
void make_offsets(const Table table, Block& block, const u64* ids, u32 size) {
  if (table.ids_are_orders)
    for (u32 i = 0; i < size; ++i) block.orders[i] = ids[i * Words];
  else
    for (u32 i = 0; i < size; i += 4)
      store(block.orders + i, word_of<Words>(table, block, i, ORDER));
  // The scalar work on levels hides behind the vector work on the first word of places.
  for (u32 i = 0; i < size; i += 4) {
    store(block.words + i, word_of<Words>(table, block, i, FIRST_PLACE));
    for (u32 j = 0; j < 4; ++j) {
      const u32 level = level_of(table, block.orders[i + j]);
      block.checksums[j][level] +=
          static_cast<u64>(block.deltas[i + j]) * (block.orders[i + j] | 1);
      block.levels[i + j] = level;
    }
  }
  const Vector width = splat(table.width), cell_bytes = splat(table.stride * sizeof(u64));
  const Vector level_cells = splat(level_size(table));
  for (u32 half = 0, subtable = 0; subtable < table.subtables; ++half) {
    if (half % 2)
      for (u32 i = 0; i < size; i += 4)
        store(block.words + i, _mm256_srli_epi64(load(block.words + i), 32));
    else if (half)
      for (u32 i = 0; i < size; i += 4)
        store(block.words + i, word_of<Words>(table, block, i, FIRST_PLACE + half / 2));
    const u64* products = block.words;
    for (u32 used = 0; used < table.places_per_half && subtable < table.subtables;
         ++used, ++subtable) {
      for (u32 i = 0; i < size; i += 4) {
        if (subtable == 0)
          store(block.levels + i, _mm256_mul_epu32(load(block.levels + i), level_cells));
        const Vector product = _mm256_mul_epu32(load(products + i), width);
        store(block.products + i, product);
        const Vector cell =
            _mm256_add_epi64(load(block.levels + i), _mm256_srli_epi64(product, 32));
        store(block.offsets[subtable] + i, _mm256_mul_epu32(cell, cell_bytes));
      }
      products = block.products;
    }
  }
}

// `Vectors` in a cell and `Subtables` unroll the loops; 0 takes the number from the table.
template <u32 Vectors, u32 Subtables>
void scatter(const Table& table, const Block& block, u32 size) {
  const u32 vectors = Vectors ? Vectors : table.stride / 4,
            subtables = Subtables ? Subtables : table.subtables;
  const std::size_t subtable_lanes = std::size_t{table.width} * table.stride;
  char* starts[MAX_SUBTABLES];
  for (u32 s = 0; s < subtables; ++s)
    starts[s] = reinterpret_cast<char*>(table.cells + s * subtable_lanes);
  if (subtable_lanes * subtables * sizeof(u64) > PREFETCH_LEVEL_BYTES)
    for (u32 i = 0; i < size; ++i)
      for (u32 s = 0; s < subtables; ++s)
        for (u32 v = 0; v < vectors; v += 2)
          _mm_prefetch(starts[s] + block.offsets[s][i] + 32 * v, _MM_HINT_T0);
  for (u32 i = 0; i < size; ++i) {
    for (u32 v = 0; v < vectors; ++v) {
      const Vector term = load(block.terms + 4 * (i * vectors + v));
      for (u32 s = 0; s < subtables; ++s) {
        char* const lanes = starts[s] + block.offsets[s][i] + 32 * v;
        store(lanes, fold(_mm256_add_epi64(load(lanes), term)));
      }
    }
  }
}

using Scatter = void (*)(const Table&, const Block&, u32);

template <u32 Vectors>
Scatter scatter_for(u32 subtables) {
  return subtables == 4   ? scatter<Vectors, 4>
         : subtables == 5 ? scatter<Vectors, 5>
         : subtables == 8 ? scatter<Vectors, 8>
                          : scatter<Vectors, 0>;
}

template <int Words>
void add_blocks(const Table& table, const Updates& updates, std::size_t total, int sign) {
  Block block;
  const std::size_t used = (total < BLOCK ? total + 4 : BLOCK) * table.stride;
  for (std::size_t i = 0; i < used; ++i) block.terms[i] = 0;  // the padding stays zero
  for (u64* checksums : block.checksums)
    for (u32 level = 0; level < table.levels; ++level) checksums[level] = 0;
  const auto add_terms = (table.stride == 4    ? scatter_for<1>
                          : table.stride == 12 ? scatter_for<3>
                                               : scatter_for<0>)(table.subtables);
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
    if (first + 3 * BLOCK <=
        total) {  // the hardware does not see the input's stream among the cells
      for (u32 i = 0; i < BLOCK * Words; i += 8) prefetch(ids + 2 * BLOCK * Words + i);
      if (!updates.one_delta)
        for (u32 i = 0; i < BLOCK; i += 8) prefetch(updates.deltas + first + 2 * BLOCK + i);
    }
    make_offsets<Words>(table, block, ids, size);
    (kind == Unit    ? make_terms<Words, Unit>
     : kind == Small ? make_terms<Words, Small>
                     : make_terms<Words, Large>)(table, block, ids, text, size);
    add_terms(table, block, size);
  }
  for (const u64* checksums : block.checksums)
    for (u32 level = 0; level < table.levels; ++level) table.checksums[level] += checksums[level];
}

}  // namespace

void add_avx2(const Table& table, const Updates& updates, int sign) {
  const std::size_t done = table.stride < MAX_STRIDE ? updates.size / 4 * 4 : 0;
  if (done) (table.id_words == 1 ? add_blocks<1> : add_blocks<2>)(table, updates, done, sign);
  add_portable(
      table,
      {updates.ids + done * table.id_words, updates.text + done * table.text_limbs,
       updates.deltas + (updates.one_delta ? 0 : done), updates.size - done, updates.one_delta},
      sign);
}

}  // namespace turnstile::cells

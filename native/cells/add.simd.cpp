// Updates in blocks: hash the keys in vectors, then add whole cells.
#include "cells/block.h"

namespace turnstile::cells::TURNSTILE_BACKEND {
namespace {

// Wider cells are written a strip of this many lanes at a time.
constexpr u32 STRIP = 32;

// Prefetching cells pays only once the dense levels outgrow the second-level cache.
constexpr size_t PREFETCH_LEVEL_BYTES = 1 << 17, KEYS_AHEAD = 5;

constexpr u32 least(u32 a, u32 b) { return a < b ? a : b; }

// Multiplies lanes, below 2^60, by deltas. The results are residues below 2^63.
template <bool Unit>
struct Scale {
  Vector factor;

  explicit Scale(Vector delta) : factor(is_negative(delta) & field::P) {
    if (!Unit) factor += delta;
  }
  Vector operator()(Vector lane) const {
    return Unit ? lane ^ factor : multiply_residues(lane, factor);
  }
};

// Writes the lanes before the text, for each key, `pitch` words apart.
template <int Words, bool Unit>
void write_key_terms(const Table& table, const Block<Words>& block, u64* terms, u32 pitch) {
  alignas(64) u64 words[BLOCK];
  const u64* const extra =
      table.extra_fingerprints ? block.hash(table, EXTRA_FINGERPRINT, words) : nullptr;
  for (size_t i = 0, size = block.size; i < size; i += LANES, terms += LANES * pitch) {
    const Vector delta = load(block.deltas + i);
    const Scale<Unit> scale(delta);
    const auto id = [&](int word) { return scale(load(block.ids[word] + i) & LIMB); };
    const Vector count = delta + field::P, tops = scale(block.tops(i));
    const Vector last = extra ? scale(load(extra + i) & LIMB) : 0;
    if constexpr (Words == 1) {
      store_transposed(terms, pitch, count, id(0), tops, last);
    } else {
      store_transposed(terms, pitch, count, id(0), id(1), tops);
      if (!extra) continue;
      u64 lanes[LANES];
      store(lanes, last);
      for (u32 j = 0; j < LANES; ++j) terms[j * pitch + 4] = lanes[j];
    }
  }
}

// Writes `lanes` terms for each key: those of its next `limbs` limbs, then zeros. This runs over
// into the start of the next key's terms, so it comes before the rest are written.
template <bool Unit>
void write_text_terms(const u64* deltas, size_t size, const u64* text, u32 text_limbs, u32 limbs,
                      u32 lanes, u64* terms, u32 pitch) {
  for (size_t i = 0; i < size; ++i, text += text_limbs, terms += pitch) {
    const Scale<Unit> scale(deltas[i]);
    for (u32 j = 0; j < lanes; j += LANES)
      store(terms + j, j < limbs ? scale(load_first(text + j, limbs - j)) : 0);
  }
}

// Keys are mostly shorter than they may be, and limbs that are zero in all need no writes.
u32 limbs_in_use(const u64* text, u32 text_limbs, size_t size) {
  u32 used = text_limbs;
  for (u64 any = 0; used > 0; --used) {
    for (size_t i = 0; i < size; ++i) any |= text[i * text_limbs + used - 1];
    if (any) break;
  }
  return used;
}

// Adds `lanes` terms of each key to its cells, from the lane `first` on. While it waits for the
// cells it adds to the checksums, if `first` is 0, and prefetches a later block's `later_text`.
template <int Words>
void scatter(const Table& table, const Block<Words>& block, const u64* terms, u32 first, u32 lanes,
             const u64* later_text) {
  const size_t size = block.size, limbs = later_text ? table.text_limbs : 0;
  const bool large = size_t{level_size(table)} * table.stride * sizeof(u64) > PREFETCH_LEVEL_BYTES;
  u64* const checksums = table.checksums;
  with_subtables(table.subtables, [=, &block](auto subtables) {
    if (first == 0 && lanes == 4) {
      for (size_t i = 0; i < size; ++i) {
        checksums[block.levels[i]] += block.checks[i];
        const Quad term = load_quad(terms + 4 * i);
        if (large && i + KEYS_AHEAD < size) {
          for (u32 s = 0; s < subtables; ++s) {
            prefetch(block.cell(s, i + KEYS_AHEAD));
            add_and_fold(block.cell(s, i), term);
          }
        } else {
          for (u32 s = 0; s < subtables; ++s) add_and_fold(block.cell(s, i), term);
        }
      }
      return;
    }
    for (size_t i = 0; i < size; ++i) {
      if (first == 0) checksums[block.levels[i]] += block.checks[i];
      if (limbs) prefetch(later_text + i * limbs);
      for (u32 s = 0; large && i + KEYS_AHEAD < size && s < subtables; ++s) {
        prefetch(block.cell(s, i + KEYS_AHEAD) + first);
        if (lanes > 4) prefetch(block.cell(s, i + KEYS_AHEAD) + first + 7);
      }
      u64* cells[MAX_SUBTABLES];  // read ahead of the stores, which might alias them
      for (u32 s = 0; s < subtables; ++s) cells[s] = block.cell(s, i) + first;
      for (size_t lane = 0; lane < lanes; lane += 4) {
        const Quad term = load_quad(terms + i * lanes + lane);
        for (u32 s = 0; s < subtables; ++s) add_and_fold(cells[s] + lane, term);
      }
    }
  });
}

template <int Words, bool Unit>
void add_block(const Table& table, Block<Words>& block, const u64* text, const u64* later_text) {
  block.template place<Unit>(table);
  u64 reached = 0;
  for (size_t i = 0, size = block.size; i < size; ++i) reached |= u64{1} << block.levels[i];
  *table.reached |= reached;
  alignas(64) u64 terms[BLOCK * STRIP + LANES];
  const u32 first_text = key_lanes(table);
  const u32 end = first_text + limbs_in_use(text, table.text_limbs, block.size);
  for (u32 first = 0; first < end; first += STRIP) {
    const u32 lanes = least(STRIP, (end - first + 3) / 4 * 4), skipped = first ? 0 : first_text;
    if (skipped < lanes && end > 4)
      write_text_terms<Unit>(block.deltas, block.size, text + (first + skipped - first_text),
                             table.text_limbs, least(lanes, end - first) - skipped, lanes - skipped,
                             terms + skipped, lanes);
    if (first == 0) write_key_terms<Words, Unit>(table, block, terms, lanes);
    scatter(table, block, terms, first, lanes, later_text);
  }
}

template <int Words>
void add_blocks(const Table& table, const Updates& updates, int sign) {
  Block<Words> block;
  for (size_t first = 0; first < updates.size; first += BLOCK) {
    const bool unit = block.read(updates, first, sign);
    for (size_t i = 0; i < BLOCK; i += 8) prefetch_input<Words>(updates, first + i);
    const u64* const text = updates.text + first * table.text_limbs;
    const u64* const later_text =
        first + 3 * BLOCK <= updates.size ? text + 2 * BLOCK * table.text_limbs : nullptr;
    (unit ? add_block<Words, true> : add_block<Words, false>)(table, block, text, later_text);
  }
}

}  // namespace

void add_in_blocks(const Table& table, const Updates& updates, int sign) {
  (table.id_words == 1 ? add_blocks<1> : add_blocks<2>)(table, updates, sign);
}

}  // namespace turnstile::cells::TURNSTILE_BACKEND

// Keys go through the rows a block at a time, so that one row stays in the cache for many keys.
#include "counters/signed_rows.h"
#include "common/ahead.h"
#include "common/vector.h"

namespace turnstile::counters::TURNSTILE_BACKEND {
namespace {

constexpr u32 BLOCK = 2048, RUN = 64;

struct Block {
  u32 size;
  alignas(64) u64 words[BLOCK], states[BLOCK], signs[BLOCK], deltas[BLOCK];
};

// `input_at(i)` gives what the row hashes.
template <typename Input>
void add_to_row(const SignedRows& table, u32 row, const Block& block, Input input_at) {
  u64* const counters = table.counters + (std::size_t{row} << table.width_bits);
  const Vector multiplier = table.multipliers[row];
  const int shift = 64 - table.width_bits, to_sign = 63 - row % 64;
  // A full block touches nearly every line of a narrow row, so the next is fetched meanwhile.
  const u32 width = 1u << table.width_bits;
  const bool fetches_next =
      block.size == BLOCK && width >= BLOCK && width <= 4 * BLOCK && row + 1 < table.rows;
  alignas(64) u64 buckets[RUN], terms[RUN];
  for (u32 first = 0; first < block.size; first += RUN) {
    const u32 size = block.size - first < RUN ? block.size - first : RUN;
    if (fetches_next)
      for (u32 i = 0; i < RUN * (width / BLOCK); i += 8)
        prefetch(counters + width + first * (width / BLOCK) + i);
    for (u32 i = 0; i < size; i += LANES) {
      const Vector negative = is_negative(load(block.signs + first + i) << to_sign);
      store(buckets + i, input_at(first + i) * multiplier >> shift);
      store(terms + i, negated_where(negative, load(block.deltas + first + i)));
    }
    for_each_ahead(
        size, [&](std::size_t i) { return counters + buckets[i]; },
        [&](std::size_t i, u64* counter) { *counter += terms[i]; });
  }
}

template <int Words>
void add_blocks(const SignedRows& table, const Keys& keys, int sign) {
  Block block;
  for (std::size_t first = 0; first < keys.size; first += BLOCK) {
    const u32 size = keys.size - first < BLOCK ? static_cast<u32>(keys.size - first) : BLOCK;
    // Keys with the delta 0 fill the block up to whole vectors.
    block.size = (size + 7) / 8 * 8;
    const u64* const ids = keys.ids + first * Words;
    for (u32 i = 0; i < block.size; i += LANES) {
      const Ids<Words> key =
          absorb(load_ids<Words>(ids + (i < size ? i : 0) * Words, i < size ? size - i : 0),
                 table.key_secrets);
      store(block.words + i, hash_word(key, table.key_secrets, 0));
      store(block.signs + i, hash_word(key, table.key_secrets, 1));
      store(block.states + i, 0);
    }
    for (u32 i = 0; i < block.size; ++i)
      block.deltas[i] =
          i < size ? static_cast<u64>(sign * keys.deltas[keys.one_delta ? 0 : first + i]) : 0;

    u32 row = 0;
    for (u32 word = 0; word < Words + keys.text_limbs; ++word) {
      for (u32 i = 0; word > 0 && i < size; ++i)
        block.words[i] = word < Words ? ids[i * Words + word]
                                      : keys.text[(first + i) * keys.text_limbs + word - Words];
      for (u64 known = 0; row < table.prefix_rows && table.lengths[row] > known; ++row) {
        known = table.lengths[row];
        const int unread = 64 - static_cast<int>(known);
        if (word == 0)
          add_to_row(table, row, block, [&](u32 i) { return load(block.words + i) << unread; });
        else
          add_to_row(table, row, block, [&](u32 i) {
            return (load(block.words + i) << unread) + load(block.states + i);
          });
      }
      for (u32 i = 0; i < block.size; i += LANES)
        store(block.states + i, mix(load(block.states + i) ^ load(block.words + i)));
    }
    for (; row < table.rows; ++row)
      add_to_row(table, row, block, [&](u32 i) { return load(block.states + i); });
  }
}

}  // namespace

void add_signed(const SignedRows& table, const Keys& keys, int sign) {
  (keys.id_words == 1 ? add_blocks<1> : add_blocks<2>)(table, keys, sign);
}

}  // namespace turnstile::counters::TURNSTILE_BACKEND

#include "weights/scaled.h"

#include <algorithm>
#include <bit>

namespace turnstile::weights {
namespace {

constexpr u64 MAX_EXPONENT = 59 * 256 - 1;

// Keys go through the rows a block at a time, so that one row stays in the cache for many keys.
constexpr u32 BLOCK = 1024;

struct Block {
  u64 states[BLOCK], words[BLOCK], buckets[BLOCK];
  Wide terms[BLOCK];
  u32 size;
};

u64 scale_of(u64 luck, u32 slope) {
  const double uniform = static_cast<double>(static_cast<i64>(luck >> 11 | 1));
  const u64 depth = (1023 + 53) * 256 - (std::bit_cast<u64>(uniform) >> 44);
  const u64 exponent = std::min(depth * slope >> 8, MAX_EXPONENT);
  return ((exponent & 255) + 256) << 55 >> (59 - (exponent >> 8));
}

// Fills in each key's term, and the first word of its spelling.
template <int Words>
void begin(const Scaled& table, const Keys& keys, std::size_t start, int sign, Block& block) {
  for (u32 i = 0; i < block.size; ++i) {
    const Mixed<Words> key = absorb<Words>(keys.ids + (start + i) * Words, table.key_secrets);
    const u64 luck = hash_word(key, table.key_secrets, 1);
    const i64 delta = keys.deltas[keys.one_delta ? 0 : start + i];
    const u64 flip = static_cast<u64>(delta >> 63);
    const Product size = wide_multiply((static_cast<u64>(delta) ^ flip) - flip, scale_of(luck, table.slope));
    block.terms[i] = negated_if((flip ^ luck ^ (sign < 0)) & 1, {size.low, size.high});
    block.words[i] = hash_word(key, table.key_secrets, 0);
    block.states[i] = 0;
  }
}

void add_to_row(const Scaled& table, u32 row, u64 mask, FindBuckets* find_buckets, Block& block) {
  const u32 size = block.size;
  find_buckets(block.states, block.words, mask, table.row_secrets[row], table.width, size, block.buckets);
  Wide* const counters = table.counters + std::size_t{row} * table.width;
  for (u32 i = 0; i < size; ++i) add_to(counters[block.buckets[i]], block.terms[i]);
}

// Takes the buckets of the last row. A term is within ±2^125.
void add_to_checksum(const Scaled& table, const Block& block) {
  u64 sum = *table.checksum;
  for (u32 i = 0; i < block.size; ++i) {
    const auto [low, high] = block.terms[i];
    // 2^64 is 8 in the field, and a negative high word stands 2^64 too high in the sum below.
    const u64 term = field::reduce(field::fold(low) + field::fold(high << 3) + (high >> 63) * (field::P - 8));
    sum = field::add(sum, field::multiply(term, mix(block.buckets[i] + 1) >> 4));
  }
  *table.checksum = sum;
}

}  // namespace

void find_buckets_portable(const u64* states, const u64* words, u64 mask, u64 secret, u32 width, u32 size,
                           u64* buckets) {
  for (u32 i = 0; i < size; ++i) buckets[i] = bucket(states[i] ^ (words[i] & mask) ^ secret, width);
}

void add_scaled(const Scaled& table, const Keys& keys, int sign, FindBuckets* find_buckets) {
  Block block;
  for (std::size_t start = 0; start < keys.size; start += BLOCK) {
    block.size = static_cast<u32>(std::min<std::size_t>(BLOCK, keys.size - start));
    (keys.id_words == 1 ? begin<1> : begin<2>)(table, keys, start, sign, block);
    u32 row = 0;
    for (u32 word = 0; word < keys.id_words + keys.text_limbs; ++word) {
      for (u32 i = 0; word > 0 && i < block.size; ++i)
        block.words[i] = word < keys.id_words ? keys.ids[(start + i) * 2 + 1]
                                              : keys.text[(start + i) * keys.text_limbs + word - keys.id_words];
      for (u64 known = 0; row < table.prefix_rows && table.lengths[row] > known; ++row) {
        known = table.lengths[row];
        add_to_row(table, row, ~u64{0} >> (64 - known), find_buckets, block);
      }
      for (u32 i = 0; i < block.size; ++i) block.states[i] = mix(block.states[i] ^ block.words[i]);
    }
    for (; row < table.rows; ++row) add_to_row(table, row, 0, find_buckets, block);
    add_to_checksum(table, block);
  }
}

void merge_scaled(const Scaled& table, const Scaled& other, int sign) {
  *table.checksum = (sign > 0 ? field::add : field::subtract)(*table.checksum, *other.checksum);
  Wide* const to = table.counters;
  const Wide* const from = other.counters;
  for (std::size_t i = 0, size = std::size_t{table.rows} * table.width; i < size; ++i)
    add_to(to[i], negated_if(sign < 0, from[i]));
}

}  // namespace turnstile::weights

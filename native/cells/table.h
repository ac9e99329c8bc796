// The layout of a table of cells, and the kernels on it. Twin: sketches/_cells/reference.py.
#pragma once
#include <bit>
#include <cstddef>

#include "common/backend.h"
#include "common/hash.h"

namespace turnstile::cells {

constexpr u32 MAX_SUBTABLES = 24;
constexpr u64 LIMB = (u64{1} << 60) - 1;
constexpr u64 TEXT_LIMB = (u64{1} << 56) - 1;

// What each hash word of a key decides. The words that choose cells follow these.
enum Word : u32 { ORDER, FINGERPRINT, EXTRA_FINGERPRINT, FIRST_PLACE };

// A cell's lanes hold sums of: delta; then delta times the low 60 bits of each id word, the
// fingerprint above the id's remaining bits, any extra fingerprint, and the limbs of text.
// In memory a lane is any representative up to P + 7, and a cell is padded to `stride` lanes.
// Where three lanes are padded to four, the spare one is exactly 0 between calls.
struct Table {
  u64* cells;      // (levels, subtables, width, stride)
  u64* checksums;  // (levels): sums of delta * (order | 1) modulo 2^64
  u64* left_out;   // the sum of delta * (order >> 4), below P, over the keys of no level
  u64* reached;    // a bit for each level that may not be all zero, so the rest are never read
  u32 levels, subtables, width, stride;
  u32 first_level;  // so many of the densest levels are left out, and the rest count from 0
  u32 id_words, extra_fingerprints, text_limbs;
  u32 places_per_half;  // how many subtables share one 32-bit half of a hash word
  bool ids_are_orders;  // the caller has shuffled the ids, so each serves as its own order
  u64 secrets[2 + FIRST_PLACE + MAX_SUBTABLES / 2];
};

struct Updates {
  const u64* ids;
  const u64* text;
  const i64* deltas;
  std::size_t size;
  bool one_delta;  // all keys share deltas[0]
};

static inline Updates slice(const Table& table, const Updates& all, std::size_t first,
                            std::size_t size) {
  return {all.ids + first * table.id_words, all.text + first * table.text_limbs,
          all.deltas + (all.one_delta ? 0 : first), size, all.one_delta};
}

static inline u32 level_size(const Table& table) { return table.subtables * table.width; }
static inline u32 key_lanes(const Table& table) {
  return 2 + table.id_words + table.extra_fingerprints;
}
static inline bool has_spare_lane(const Table& table) {
  return key_lanes(table) + table.text_limbs == 3;
}

// An order with this bit set has no more leading zeros than the last level takes.
static inline u64 last_level_bit(const Table& table) {
  return u64{1} << (64 - table.first_level - table.levels);
}

// No level of the table, for a key that is left out.
static inline u32 level_of(const Table& table, u64 order) {
  return std::countl_zero(order | last_level_bit(table)) - table.first_level;
}

template <int Words>
static inline u64 order_of(const Table& table, const u64* id, Mixed<Words> key) {
  return table.ids_are_orders ? id[0] : hash_word(key, table.secrets, ORDER);
}

// The lanes, up to the text, that one insertion of a key adds.
template <int Words>
static inline void unit_lanes(const Table& table, const u64* id, Mixed<Words> key, u64* lanes) {
  u64 tops = hash_word(key, table.secrets, FINGERPRINT);
  lanes[0] = 1;
  for (int word = 0; word < Words; ++word) {
    lanes[1 + word] = id[word] & LIMB;
    tops = tops << 4 | id[word] >> 60;
  }
  lanes[1 + Words] = tops & LIMB;
  if (table.extra_fingerprints)
    lanes[2 + Words] = hash_word(key, table.secrets, EXTRA_FINGERPRINT) & LIMB;
}

// Calls `visit` with the key's cell in each subtable, numbered within its level.
template <int Words, typename Visit>
static inline void for_each_place(const Table& table, Mixed<Words> key, Visit visit) {
  const u32 subtables = table.subtables, width = table.width, per_half = table.places_per_half;
  u64 word = 0;
  for (u32 half = 0, subtable = 0; subtable < subtables; ++half) {
    word = half % 2 ? word >> 32 : hash_word(key, table.secrets, FIRST_PLACE + half / 2);
    u64 product = word;
    for (u32 used = 0; used < per_half && subtable < subtables; ++used, ++subtable) {
      product = (product & 0xFFFFFFFF) * width;
      visit(subtable * width + static_cast<u32>(product >> 32));
    }
  }
}

// Adds `sign` times the updates to the table, through the fastest of the kernels below.
void add(const Table& table, const Updates& updates, int sign);

// Adds the keys that are left out to `left_out`. Writes the places of the others, and gives their
// number. `kept` has room for one more than all. The other kernels take only keys that are kept.
TURNSTILE_KERNEL(sift,
                 std::size_t(const Table& table, const Updates& updates, int sign, u32* kept));

TURNSTILE_KERNEL(add_in_blocks, void(const Table& table, const Updates& updates, int sign));

// For a table with a spare lane, and at most MAX_UNIT_RUN updates. Adds eight at a time for as long
// as their deltas are all 1 or -1, and gives the number of updates that it added.
constexpr u64 MAX_UNIT_RUN = 1 << 17;
TURNSTILE_KERNEL(add_units, std::size_t(const Table& table, const Updates& updates, int sign));

void merge(const Table& table, const Table& other, int sign);

enum Outcome : int { EMPTIED, STUCK, CONTRADICTED };

// Room for one entry for each cell of a level, which is the most that peeling can find.
struct Found {
  u64* ids;
  u64* text;
  i64* counts;
  u64* orders;
  std::size_t size;
};

// Removes keys that sit alone in a cell of a copy of the level, until none does.
Outcome peel(const Table& table, u32 level, Found& found);

}  // namespace turnstile::cells

// Long runs of inserts and deletes of one-word keys, with no fold at each write.
//
// The two sums of a cell wrap modulo 2^64, and its spare lane adds up the top bits of their terms,
// 32 bits for each. What the top bits leave of a sum is below 2^64, so a pass over the table at the
// end of the run recovers the sum, and clears the spare lane.
#include "cells/block.h"

namespace turnstile::cells::TURNSTILE_BACKEND {
namespace {

constexpr int LOW_BITS = 46, TOP_BITS = 61 - LOW_BITS;
static_assert(MAX_UNIT_RUN << TOP_BITS <= u64{1} << 32 && MAX_UNIT_RUN << LOW_BITS <= u64{1} << 63);

constexpr int CELL_BITS = 5;  // a cell has 32 bytes

// Prefetching cells pays only once the dense levels outgrow the first-level cache.
constexpr size_t PREFETCH_LEVEL_BYTES = 1 << 14;

void settle(const Table& table, u32 level) {
  const auto unwrapped = [](u64 sum, u64 tops) {
    const u64 share = tops << LOW_BITS;
    return field::fold(field::fold(sum - share) + (share & field::P) + (tops >> TOP_BITS));
  };
  u64* cell = table.cells + size_t{4} * level * level_size(table);
  for (u32 left = level_size(table); left > 0; --left, cell += 4) {
    cell[0] = field::fold(cell[0] + field::P);
    cell[1] = unwrapped(cell[1], cell[3] & 0xFFFFFFFF);
    cell[2] = unwrapped(cell[2], cell[3] >> 32);
    cell[3] = 0;
  }
}

// `mix` starts with this step. It is linear, so all the hash words of a key can share it.
Vector spread(Vector x) { return x ^ (x >> 30); }

Vector mix_spread(Vector x) {
  x = x * MIX_FIRST;
  x = (x ^ (x >> 27)) * MIX_SECOND;
  return x ^ (x >> 31);
}

// Hashing keeps the multipliers busy, and writing waits for the cache. So keys go through these
// stages STEP at a time, each stage one step behind the last, and the processor overlaps them.
template <typename Subtables>
class Pipeline {
 public:
  Pipeline(const Table& table, Subtables subtables, const Updates& updates, int sign)
      : table_(table), subtables_(subtables), updates_(updates) {
    const u32 per_half = table.places_per_half;
    words_ = (subtables + 2 * per_half - 1) / (2 * per_half);
    for (u32 s = 0; s < subtables; ++s)
      new_half_[s] = s % per_half ? nullptr : halves_[s / per_half];
    for (u32 word = 0; word < FIRST_PLACE + words_; ++word)
      secrets_[word] = spread(table.secrets[2 + word]);
    prefetches_ = size_t{level_size(table)} << CELL_BITS > PREFETCH_LEVEL_BYTES;
    flip_ = sign < 0 ? ~u64{0} : 0;
    for (i64& each : shared_deltas_) each = updates.deltas[0];
  }

  // Gives the number of updates that it added.
  [[gnu::flatten]] size_t run() {
    size_t end = updates_.size / STEP * STEP;
    for (size_t at = 0; at < end + WRITE_LAG; at += STEP) {
      // Before a stage starts, its place wraps around to beyond the end.
      const auto write = [&](size_t quarter) {
        if (at - WRITE_LAG < end) write_two(at - WRITE_LAG, 2 * quarter);
      };
      if (at < end && !absorb(at)) end = at;
      write(0);
      if (at - STEP < end) hash_key(at - STEP);
      write(1);
      if (at - STEP < end) hash_places(at - STEP);
      write(2);
      if (at - 2 * STEP < end) make_terms(at - 2 * STEP);
      write(3);
      if (at - 2 * STEP < end) place(at - 2 * STEP);
    }
    for (u32 level = 0; level < table_.levels; ++level) {
      if (!nonzero_lanes(reached_ & u64{1} << level)) continue;
      *table_.reached |= u64{1} << level;
      settle(table_, level);
      for (const u64* set : checksums_) table_.checksums[level] += set[level];
    }
    return end;
  }

 private:
  static constexpr size_t STEP = 8, WRITE_LAG = 4 * STEP, RING = 8 * STEP;
  using Column = u64[RING];

  const i64* deltas(size_t first) const {
    return updates_.one_delta ? shared_deltas_ : updates_.deltas + first;
  }

  // False if a delta is not 1 or -1.
  bool absorb(size_t first) {
    prefetch_input<1>(updates_, first);
    const u64* const ids = updates_.ids + first;
    const i64* const given = deltas(first);
    const Vector secret = table_.secrets[0];
    Vector others = 0;
    for (size_t j = 0, i = first % RING; j < STEP; j += LANES, i += LANES) {
      others |= load(given + j) + 1;
      store(absorbed_ + i, spread(mix(load(ids + j) ^ secret)));
    }
    return !nonzero_lanes(others & ~u64{2});
  }

  Vector word(size_t i, u32 index) const {
    return mix_spread(load(absorbed_ + i) ^ secrets_[index]);
  }

  void hash_key(size_t first) {
    for (size_t j = 0, i = first % RING; j < STEP; j += LANES, i += LANES) {
      store(orders_ + i, table_.ids_are_orders ? load(updates_.ids + first + j) : word(i, ORDER));
      store(fingerprints_ + i, word(i, FINGERPRINT));
    }
  }

  void hash_places(size_t first) {
    for (u32 index = 0; index < words_; ++index)
      for (size_t j = 0, i = first % RING; j < STEP; j += LANES, i += LANES) {
        const Vector both = word(i, FIRST_PLACE + index);
        store(halves_[2 * index] + i, both);
        store(halves_[2 * index + 1] + i, both >> 32);
      }
  }

  void make_terms(size_t first) {
    const u64* const ids = updates_.ids + first;
    const i64* const given = deltas(first);
    for (size_t j = 0, i = first % RING; j < STEP; j += LANES, i += LANES) {
      const Vector negative = is_negative(load(given + j)) ^ flip_, flip = negative & field::P;
      const Vector key = load(ids + j), id = (key & LIMB) ^ flip;
      const Vector tops = ((load(fingerprints_ + i) << 4 | key >> 60) & LIMB) ^ flip;
      store_transposed(terms_ + 4 * i, 4, negative | 1, id, tops,
                       id >> LOW_BITS | tops >> LOW_BITS << 32);
      store(checks_ + i, (load(orders_ + i) ^ negative) | 1);
    }
  }

  void place(size_t first) {
    const Vector width = table_.width, subtable_bytes = u64{table_.width} << CELL_BITS;
    const Vector level_bytes = u64{level_size(table_)} << CELL_BITS;
    const Vector origin = reinterpret_cast<std::uintptr_t>(table_.cells);
    const Vector last_level = last_level_bit(table_), first_level = table_.first_level;
    for (size_t j = 0, i = first % RING; j < STEP; j += LANES, i += LANES) {
      const Vector level = leading_zeros(load(orders_ + i) | last_level) - first_level;
      store(levels_ + i, level);
      reached_ |= Vector(1) << level;
      Vector start = origin + multiply_halves(level, level_bytes), product = 0;
      for (u32 s = 0; s < subtables_; ++s, start += subtable_bytes) {
        product = multiply_halves(new_half_[s] ? load(new_half_[s] + i) : product, width);
        store(cells_[s] + i, start + (product >> 32 << CELL_BITS));
      }
    }
  }

  u64* cell(u32 subtable, size_t i) const {
    return reinterpret_cast<u64*>(static_cast<std::uintptr_t>(cells_[subtable][i]));
  }

  void write_two(size_t first, size_t from) {
    const size_t now = first % RING, next = (first + STEP) % RING;
    for (size_t j = from; j < from + 2; ++j) {
      u64* cells[MAX_SUBTABLES];  // read ahead of the stores, which might alias them
      for (u32 s = 0; s < subtables_; ++s) cells[s] = cell(s, now + j);
      if (prefetches_)
        for (u32 s = 0; s < subtables_; ++s) prefetch(cell(s, next + j));
      checksums_[j % 4][levels_[now + j]] += checks_[now + j];
      const Quad term = load_quad(terms_ + 4 * (now + j));
      for (u32 s = 0; s < subtables_; ++s) add_and_wrap(cells[s], term);
    }
  }

  alignas(64) Column absorbed_, orders_, fingerprints_, levels_, checks_;
  Column halves_[MAX_SUBTABLES];
  Column cells_[MAX_SUBTABLES] = {};  // the addresses of each key's cells
  u64 terms_[4 * RING];
  u64 checksums_[4][64] = {};  // four sets, so that successive keys do not wait for each other
  Vector secrets_[FIRST_PLACE + MAX_SUBTABLES / 2];  // after `spread`
  Vector flip_, reached_ = 0;
  const u64* new_half_[MAX_SUBTABLES];  // null for a subtable that goes on with the half before
  i64 shared_deltas_[STEP];
  const Table table_;
  const Subtables subtables_;
  const Updates updates_;
  bool prefetches_;
  u32 words_;  // that choose cells
};

}  // namespace

size_t add_units(const Table& table, const Updates& updates, int sign) {
  size_t done = 0;
  with_subtables(table.subtables,
                 [&](auto subtables) { done = Pipeline(table, subtables, updates, sign).run(); });
  return done;
}

}  // namespace turnstile::cells::TURNSTILE_BACKEND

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

}  // namespace

size_t add_units(const Table& table, const Updates& updates, int sign) {
  Block<1> block;
  alignas(64) u64 terms[BLOCK * 4];
  u64 checksums[4][64] = {};  // four sets, so that successive keys do not wait for each other
  Vector reached = 0;
  size_t done = 0;
  for (; done + BLOCK <= updates.size && block.read(updates, done, sign); done += BLOCK) {
    block.place<true>(table);
    for (size_t i = 0; i < BLOCK; i += LANES) {
      const Vector delta = load(block.deltas + i), flip = is_negative(delta) & field::P;
      const Vector id = (load(block.ids[0] + i) & LIMB) ^ flip, tops = block.tops(i) ^ flip;
      store_transposed(terms + 4 * i, 4, delta, id, tops, id >> LOW_BITS | tops >> LOW_BITS << 32);
      reached |= Vector(1) << load(block.levels + i);
    }
    with_subtables(table.subtables, [&](auto subtables) {
      for (size_t first = 0; first < BLOCK; first += 4) {
        if (first % 8 == 0) prefetch_input<1>(updates, done + first);
        for (size_t j = 0, i = first; j < 4; ++j, ++i) {
          u64* cells[MAX_SUBTABLES];  // read ahead of the stores, which might alias them
          for (u32 s = 0; s < subtables; ++s) cells[s] = block.cell(s, i);
          checksums[j][block.levels[i]] += block.checks[i];
          const Quad term = load_quad(terms + 4 * i);
          for (u32 s = 0; s < subtables; ++s) add_and_wrap(cells[s], term);
        }
      }
    });
  }
  for (u32 level = 0; level < table.levels; ++level) {
    if (!nonzero_lanes(reached & u64{1} << level)) continue;
    *table.reached |= u64{1} << level;
    settle(table, level);
    for (const u64* set : checksums) table.checksums[level] += set[level];
  }
  return done;
}

}  // namespace turnstile::cells::TURNSTILE_BACKEND

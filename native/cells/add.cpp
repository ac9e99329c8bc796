// The choice among the kernels of updates, the one for a few keys, and merges.
#include <algorithm>
#include <vector>

#include "cells/table.h"

namespace turnstile::cells {
namespace {

// The loop over lanes has a fixed length, so it is unrolled. Text has a loop of its own.
template <int Words, int Lanes>
void add_each(const Table& table, const Updates& updates, int sign) {
  for (std::size_t i = 0; i < updates.size; ++i) {
    const u64* id = updates.ids + i * Words;
    const i64 delta = sign * updates.deltas[updates.one_delta ? 0 : i];
    const u64 factor = field::from_signed(delta);
    const Mixed<Words> key = absorb<Words>(id, table.secrets);
    const u64 order = order_of(table, id, key);
    const u32 level = level_of(table, order);
    table.checksums[level] += static_cast<u64>(delta) * (order | 1);
    *table.reached |= u64{1} << level;

    u64 lanes[3 + Words] = {};
    unit_lanes(table, id, key, lanes);
    lanes[0] = factor;
    for (int lane = 1; lane < Lanes; ++lane) lanes[lane] = field::multiply(lanes[lane], factor);

    u64* const first = table.cells + std::size_t{level} * level_size(table) * table.stride;
    u64* cells[MAX_SUBTABLES];
    u32 placed = 0;
    for_each_place(table, key, [&](u32 place) {
      u64* const cell = cells[placed++] = first + std::size_t{place} * table.stride;
      for (int lane = 0; lane < Lanes; ++lane) cell[lane] = field::fold(cell[lane] + lanes[lane]);
    });
    for (u32 limb = 0; limb < table.text_limbs; ++limb) {
      const u64 term = field::multiply(updates.text[i * table.text_limbs + limb], factor);
      for (u32 j = 0; j < placed; ++j)
        cells[j][Lanes + limb] = field::fold(cells[j][Lanes + limb] + term);
    }
  }
}

// Whether `add_units` is likely to save more than its pass over the levels costs.
bool repays_a_pass(const Table& table, const Updates& run) {
  const u64 levels = std::min<u64>(table.levels, std::bit_width(run.size));
  if (!has_spare_lane(table) || run.size < 256 + 5 * levels * table.width) return false;
  if (run.one_delta) return true;
  for (std::size_t i = 0; i < run.size; i += run.size / 16)
    if (run.deltas[i] != 1 && run.deltas[i] != -1) return false;
  return true;
}

void add_one_by_one(const Table& table, const Updates& updates, int sign) {
  const bool extra = table.extra_fingerprints;
  if (table.id_words == 1)
    (extra ? add_each<1, 4> : add_each<1, 3>)(table, updates, sign);
  else
    (extra ? add_each<2, 5> : add_each<2, 4>)(table, updates, sign);
}

void add_kept(const Table& table, const Updates& updates, int sign) {
  if (updates.size < 4) return add_one_by_one(table, updates, sign);
  for (std::size_t first = 0; first < updates.size; first += MAX_UNIT_RUN) {
    const std::size_t size = std::min<std::size_t>(MAX_UNIT_RUN, updates.size - first);
    const Updates run = slice(table, updates, first, size);
    const std::size_t done = repays_a_pass(table, run) ? add_units(table, run, sign) : 0;
    add_in_blocks(table, slice(table, run, done, size - done), sign);
  }
}

// Gathers the few updates that the table keeps, and adds them some blocks at a time.
void add_sifted(const Table& table, const Updates& updates, int sign) {
  constexpr std::size_t RUN = 4096, GATHERED = 256;
  const std::size_t words = table.id_words, limbs = table.text_limbs;
  const std::size_t room = std::min(GATHERED, updates.size);
  std::vector<u64> ids(room * words), text(room * limbs);  // before any change, as it may throw
  i64 deltas[GATHERED];
  u32 kept[RUN + 1];
  Updates gathered{ids.data(), text.data(), deltas, 0, false};
  for (std::size_t first = 0; first < updates.size; first += RUN) {
    const Updates run = slice(table, updates, first, std::min(RUN, updates.size - first));
    for (std::size_t i = 0, count = sift(table, run, sign, kept); i < count; ++i) {
      const Updates one = slice(table, run, kept[i], 1);
      std::copy_n(one.ids, words, ids.data() + gathered.size * words);
      std::copy_n(one.text, limbs, text.data() + gathered.size * limbs);
      deltas[gathered.size] = *one.deltas;
      if (++gathered.size < room) continue;
      add_kept(table, gathered, sign);
      gathered.size = 0;
    }
  }
  add_kept(table, gathered, sign);
}

}  // namespace

void add(const Table& table, const Updates& updates, int sign) {
  (table.first_level ? add_sifted : add_kept)(table, updates, sign);
}

void merge(const Table& table, const Table& other, int sign) {
  const std::size_t lanes = std::size_t{level_size(table)} * table.stride;
  constexpr u64 ZERO = 2 * field::P;  // above every lane
  const u64 zeros[4] = {ZERO, ZERO, ZERO, has_spare_lane(table) ? 0 : ZERO};
  *table.left_out = (sign > 0 ? field::add : field::subtract)(*table.left_out, *other.left_out);
  for (u32 level = 0; level < table.levels; ++level) {
    if (!(*other.reached >> level & 1)) continue;
    *table.reached |= u64{1} << level;
    u64* const to = table.cells + level * lanes;
    const u64* const from = other.cells + level * lanes;
    table.checksums[level] += static_cast<u64>(i64{sign}) * other.checksums[level];
    // Leaving empty levels unwritten keeps their pages out of memory.
    u64 any = 0;
    for (std::size_t i = 0; i < lanes && !any; i += 4)
      any = from[i] | from[i + 1] | from[i + 2] | from[i + 3];
    if (!any) continue;
    if (sign > 0) {
      for (std::size_t i = 0; i < lanes; ++i) to[i] = field::fold(to[i] + from[i]);
    } else {
      for (std::size_t i = 0; i < lanes; i += 4)
        for (std::size_t j = 0; j < 4; ++j)
          to[i + j] = field::fold(to[i + j] + zeros[j] - from[i + j]);
    }
  }
}

}  // namespace turnstile::cells

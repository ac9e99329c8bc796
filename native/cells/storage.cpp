#include "cells/storage.h"

#include <algorithm>
#include <utility>
#include <vector>

#include "keys/bytes.h"

namespace turnstile::cells {
namespace {

using std::size_t;

// Every subtable of a level has the same sum, so the last cell of each but the first is not stored.
u32 stored_width(const Table& table, u32 subtable) { return table.width - (subtable > 0); }

u64* first_cell(const Table& table, u32 level, u32 subtable) {
  return table.cells + (size_t{level} * table.subtables + subtable) * table.width * table.stride;
}

// A lane is at most P + 7.
bool is_zero(u64 lane) { return lane == 0 || lane == field::P; }

// Whether the next `Count` words are all exactly 0, as most of a sparse level's are.
template <size_t Count>
bool is_blank(const u64* words) {
  u64 any = 0;
  for (size_t i = 0; i < Count; ++i) any |= words[i];
  return any == 0;
}

// Calls `visit` with the place of each set bit among `count`, counted from the bit `start`, for as
// long as it gives true.
template <typename Visit>
bool for_each_set(const u8* bits, size_t start, size_t count, Visit visit) {
  for (size_t done = 0; done < count;) {
    const size_t at = start + done, taken = std::min(8 - at % 8, count - done);
    for (u32 rest = bits[at / 8] >> at % 8 & ((1u << taken) - 1); rest; rest &= rest - 1)
      if (!visit(done + std::countr_zero(rest))) return false;
    done += taken;
  }
  return true;
}

// `Lanes` unrolls the loops over lanes; 0 takes their number from `stored`.
template <u32 Lanes>
void dump_lanes(const Table& table, const Stored& stored, i64* counts, u8* sums) {
  const u32 lanes = Lanes ? Lanes : stored.lanes, stride = table.stride;
  size_t start = 0;
  for (const u32 level : stored.levels)
    for (u32 subtable = 0; subtable < table.subtables; ++subtable) {
      const u64* const row = first_cell(table, level, subtable);
      const u32 width = stored_width(table, subtable);
      for_each_set(stored.occupied.data(), start, width, [&](size_t place) {
        const u64* const cell = row + place * stride;
        *counts++ = field::to_signed(field::reduce(cell[0]));
        for (u32 lane = 1; lane < lanes; ++lane, sums += 8)
          keys::store64(sums, field::reduce(cell[lane]));
        return true;
      });
      start += width;
    }
}

template <u32 Lanes>
bool restore_lanes(const Table& table, const Stored& stored, std::span<const i64> counts,
                   const u8* sums) {
  constexpr i64 MOST = field::P / 2;
  const u32 lanes = Lanes ? Lanes : stored.lanes, stride = table.stride;
  std::vector<u64> level_totals(lanes), totals(lanes);
  size_t start = 0, taken = 0;
  for (const u32 level : stored.levels)
    for (u32 subtable = 0; subtable < table.subtables; ++subtable) {
      u64* const row = first_cell(table, level, subtable);
      const u32 width = stored_width(table, subtable);
      std::fill(totals.begin(), totals.end(), 0);
      const auto put = [&](size_t place) {
        if (taken == counts.size() || counts[taken] < -MOST || counts[taken] > MOST) return false;
        const u64 count = field::from_signed(counts[taken++]);
        for (u32 lane = 0; lane < lanes; ++lane) {
          const u64 value = lane ? keys::load64(std::exchange(sums, sums + 8)) : count;
          if (value >= field::P) return false;
          row[place * stride + lane] = value;
          totals[lane] = field::fold(totals[lane] + value);
        }
        return true;
      };
      if (!for_each_set(stored.occupied.data(), start, width, put)) return false;
      start += width;
      if (subtable == 0) level_totals = totals;
      for (u32 lane = 0; subtable > 0 && lane < lanes; ++lane)
        row[size_t{width} * stride + lane] =
            field::reduce(level_totals[lane] + 2 * field::P - totals[lane]);
    }
  return taken == counts.size();
}

}  // namespace

bool holds_keys(const Table& table, u32 level) {
  if (!(*table.reached >> level & 1)) return false;
  const u64* const first = first_cell(table, level, 0);
  return table.checksums[level] ||
         !std::all_of(first, first + size_t{level_size(table)} * table.stride, is_zero);
}

size_t bitmap_bytes(const Table& table, size_t levels) {
  return (levels * (level_size(table) - table.subtables + 1) + 7) / 8;
}

Extent survey(const Table& table, std::span<const u8> levels, u8* occupied) {
  constexpr size_t SKIP = 32;
  const u32 lanes = key_lanes(table) + table.text_limbs, stride = table.stride;
  const u32 skipped_cells = SKIP / stride;
  std::fill_n(occupied, bitmap_bytes(table, levels.size()), 0);
  Extent extent{0, 1};
  size_t start = 0;
  for (const u32 level : levels)
    for (u32 subtable = 0; subtable < table.subtables; ++subtable) {
      const u64* const row = first_cell(table, level, subtable);
      const size_t width = stored_width(table, subtable);
      for (size_t place = 0; place < width; ++place) {
        const u64* const cell = row + place * stride;
        u32 used = lanes;
        while (used > 0 && is_zero(cell[used - 1])) --used;
        if (used > 0) {
          occupied[(start + place) / 8] |= static_cast<u8>(1 << (start + place) % 8);
          extent = {extent.cells + 1, std::max(extent.lanes, used)};
          continue;
        }
        while (skipped_cells && (place + 1) * stride + SKIP <= width * stride &&
               is_blank<SKIP>(row + (place + 1) * stride))
          place += skipped_cells;
      }
      start += width;
    }
  return extent;
}

void dump(const Table& table, const Stored& stored, i64* counts, u8* sums) {
  (stored.lanes == 3 ? dump_lanes<3> : dump_lanes<0>)(table, stored, counts, sums);
}

bool restore(const Table& table, const Stored& stored, std::span<const i64> counts,
             std::span<const u8> sums) {
  if (stored.lanes < 1 || stored.lanes > key_lanes(table) + table.text_limbs ||
      stored.occupied.size() != bitmap_bytes(table, stored.levels.size()) ||
      sums.size() != counts.size() * (stored.lanes - 1) * 8)
    return false;
  u32 least = 0;
  for (const u32 level : stored.levels) {
    if (level < least || level >= table.levels) return false;
    least = level + 1;
    *table.reached |= u64{1} << level;
  }
  return (stored.lanes == 3 ? restore_lanes<3> : restore_lanes<0>)(table, stored, counts,
                                                                   sums.data());
}

}  // namespace turnstile::cells

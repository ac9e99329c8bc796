#include "cells/storage.h"

#include <algorithm>
#include <array>
#include <utility>
#include <vector>

#include "cells/msgpack.h"

namespace turnstile::cells {
namespace {

using std::size_t;

// Which cells a file holds, and how many lanes of each.
struct Stored {
  std::span<const u8> levels, occupied;
  u32 lanes;
};

struct Extent {
  size_t cells;
  u32 lanes;
};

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

// A bit for each of eight cells of three lanes that is not zero. It takes no branch on a cell, as
// those of a level that is half full cannot be predicted.
u8 eight_narrow_cells(const u64* cells) {
  if (is_blank<32>(cells)) return 0;
  u32 bits = 0;
  for (u32 i = 0; i < 8; ++i, cells += 4) {
    u64 any = 0;
    for (u32 lane = 0; lane < 3; ++lane) any |= std::min(cells[lane], cells[lane] - field::P);
    bits |= u32{any != 0} << i;
  }
  return static_cast<u8>(bits);
}

// Calls `visit` with the place of each set bit among `count`, counted from the bit `start`, for as
// long as it gives true.
template <typename Visit>
bool for_each_set(const u8* bits, size_t start, size_t count, Visit visit) {
  for (size_t done = 0; done < count;) {
    const size_t at = start + done, taken = std::min(64 - at % 8, count - done);
    u64 word = 0;
    for (size_t i = 0; 8 * i < at % 8 + taken; ++i) word |= u64{bits[at / 8 + i]} << 8 * i;
    for (u64 rest = word >> at % 8 & ~u64{0} >> (64 - taken); rest; rest &= rest - 1)
      if (!visit(done + std::countr_zero(rest))) return false;
    done += taken;
  }
  return true;
}

// `Lanes` unrolls the loops over lanes; 0 takes their number from `stored`.
template <u32 Lanes>
void dump_lanes(const Table& table, const Stored& stored, msgpack::Writer& out, u8* sums) {
  msgpack::Writer counts = out;  // a copy, which the bytes cannot alias
  const u32 lanes = Lanes ? Lanes : stored.lanes, stride = table.stride;
  size_t start = 0;
  for (const u32 level : stored.levels)
    for (u32 subtable = 0; subtable < table.subtables; ++subtable) {
      const u64* const row = first_cell(table, level, subtable);
      const u32 width = stored_width(table, subtable);
      for_each_set(stored.occupied.data(), start, width, [&](size_t place) {
        const u64* const cell = row + place * stride;
        counts.integer(field::to_signed(field::reduce(cell[0])));
        for (u32 lane = 1; lane < lanes; ++lane, sums += 8)
          keys::store64(sums, field::reduce(cell[lane]));
        return true;
      });
      start += width;
    }
  out = counts;
}

template <u32 Lanes>
bool restore_lanes(const Table& table, const Stored& stored, std::span<const i64> counts,
                   const u8* sums) {
  constexpr i64 MOST = field::P / 2;
  const u32 lanes = Lanes ? Lanes : stored.lanes, stride = table.stride;
  std::conditional_t<Lanes == 0, std::vector<u64>, std::array<u64, Lanes>> totals{};
  if constexpr (Lanes == 0) totals.resize(lanes);
  auto level_totals = totals;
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

size_t bitmap_bytes(const Table& table, size_t levels) {
  return (levels * (level_size(table) - table.subtables + 1) + 7) / 8;
}

// Writes `occupied` for these levels, which starts as zeros.
Extent survey(const Table& table, std::span<const u8> levels, u8* occupied) {
  constexpr size_t SKIP = 32;
  const u32 lanes = key_lanes(table) + table.text_limbs, stride = table.stride;
  const u32 skipped_cells = SKIP / stride;
  Extent extent{0, 1};
  size_t start = 0;
  for (const u32 level : levels)
    for (u32 subtable = 0; subtable < table.subtables; ++subtable) {
      const u64* const row = first_cell(table, level, subtable);
      const size_t width = stored_width(table, subtable);
      for (size_t place = 0; place < width; ++place) {
        if ((start + place) % 8 == 0 && place + 8 <= width && extent.lanes == 3 && lanes == 3) {
          const u8 bits = occupied[(start + place) / 8] = eight_narrow_cells(row + place * stride);
          extent.cells += std::popcount(bits);
          place += 7;
          continue;
        }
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

template <typename Integer>
bool read_integers(msgpack::Reader& in, std::vector<Integer>& values) {
  u64 size;
  if (!in.array(size)) return false;
  values.resize(size);
  msgpack::Reader items = in;  // a copy, which the values cannot alias
  for (Integer& each : values) {
    i64 value;
    if (!items.integer(value) || (each = static_cast<Integer>(value)) != value) return false;
  }
  in = items;
  return true;
}

u8 map_head(const Table& table) { return msgpack::MAP + 6 + (table.first_level > 0); }

}  // namespace

bool holds_keys(const Table& table, u32 level) {
  if (!(*table.reached >> level & 1)) return false;
  const u64* const first = first_cell(table, level, 0);
  return table.checksums[level] ||
         !std::all_of(first, first + size_t{level_size(table)} * table.stride, is_zero);
}

std::vector<u8> held_levels(const Table& table) {
  std::vector<u8> levels;
  for (u8 level = 0; level < table.levels; ++level)
    if (holds_keys(table, level)) levels.push_back(level);
  return levels;
}

Packed pack(const Table& table) {
  constexpr size_t NAMES_AND_HEADS = 256;
  const std::vector<u8> levels = held_levels(table);
  std::vector<u8> occupied(bitmap_bytes(table, levels.size()));
  const auto [cells, lanes] = survey(table, levels, occupied.data());
  // The sums wait beyond the longest that the counts can be.
  const size_t sum_bytes = 8 * cells * (lanes - 1);
  const size_t before_sums =
      NAMES_AND_HEADS + 9 * levels.size() + occupied.size() + msgpack::MOST_HEAD_BYTES * cells;
  std::unique_ptr<u8[]> bytes(new u8[before_sums + sum_bytes]);
  u8* const sums = bytes.get() + before_sums;

  msgpack::Writer out{bytes.get()};
  out.byte(map_head(table));
  out.name("levels");
  out.array(levels.size());
  for (const u8 level : levels) out.integer(level);
  out.name("checksums");
  out.binary_head(8 * levels.size());
  for (const u8 level : levels)
    keys::store64(std::exchange(out.at, out.at + 8), table.checksums[level]);
  out.name("occupied");
  out.binary_head(occupied.size());
  out.at = std::copy(occupied.begin(), occupied.end(), out.at);
  out.name("lanes");
  out.integer(lanes);
  out.name("counts");
  out.array(cells);
  (lanes == 3 ? dump_lanes<3> : dump_lanes<0>)(table, {levels, occupied, lanes}, out, sums);
  out.name("sums");
  out.binary_head(sum_bytes);
  out.at = std::copy(sums, sums + sum_bytes, out.at);
  if (table.first_level) {
    out.name("left_out");
    out.integer(static_cast<i64>(*table.left_out));
  }
  const size_t size = out.at - bytes.get();
  return {std::move(bytes), size};
}

bool unpack(const Table& table, std::span<const u8> packed) {
  msgpack::Reader in(packed);
  std::vector<u8> levels;
  std::vector<i64> counts;
  std::span<const u8> checksums, occupied, sums;
  i64 lanes, left_out = 0;
  const bool is_whole =
      in.byte(map_head(table)) && in.name("levels") && read_integers(in, levels) &&
      in.name("checksums") && in.binary(checksums) && in.name("occupied") && in.binary(occupied) &&
      in.name("lanes") && in.integer(lanes) && in.name("counts") && read_integers(in, counts) &&
      in.name("sums") && in.binary(sums) &&
      (!table.first_level || (in.name("left_out") && in.integer(left_out))) && in.left() == 0;
  if (!is_whole || checksums.size() != 8 * levels.size() || static_cast<u32>(lanes) != lanes ||
      static_cast<u64>(left_out) >= field::P ||
      !restore(table, {levels, occupied, static_cast<u32>(lanes)}, counts, sums))
    return false;
  for (size_t i = 0; i < levels.size(); ++i)
    table.checksums[levels[i]] = keys::load64(checksums.data() + 8 * i);
  *table.left_out = left_out;
  return true;
}

}  // namespace turnstile::cells

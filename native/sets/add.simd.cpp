// Adds updates to a set's cells. Twin: `add` in sketches/_sets/reference.py.
//
// Keys differ in their number of cells. So a group of keys is first hashed, a key to a lane; then
// each key lists its cells, a pair of blocks to a lane; and one loop makes all the listed writes.
#include "common/vector.h"
#include "sets/table.h"

namespace turnstile::sets::TURNSTILE_BACKEND {
namespace {

// A write is 32 bits: the cell, and below it the key's place in its group.
constexpr u32 SLOT_BITS = 32 - CELL_BITS, GROUP = 1 << SLOT_BITS;
constexpr u64 LOW_HALF = 0xFFFFFFFF;
constexpr u32 CACHED_BYTES = 1 << 19, PAIRS_AHEAD = 32;

struct Group {
  u64 low[GROUP], high[GROUP], tracks[GROUP];
  alignas(32) u64 terms[GROUP][4];
  u64 writes[GROUP * MAX_PAIRS];
};

// Gives the sum of the group's terms of the checksum, unreduced.
template <int Words>
Vector hash_keys(const Layout& layout, const Updates& updates, std::size_t first, u32 size,
                 int sign, Group& group) {
  const u64* const secrets = layout.secrets;
  Vector checksum = 0;
  for (u32 i = 0; i < size; i += LANES) {
    const u32 left = size - i;
    const auto key = absorb(load_ids<Words>(updates.ids + (first + i) * Words, left), secrets);
    Ids<Words> value{hash_word(key, secrets, VALUE), 0};
    if (Words == 2) value.high = mix(key.high ^ value.low);
    const Vector mark = hash_word(value, secrets, MARK);
    store(group.low + i, value.low);
    store(group.high + i, value.high);
    store(group.tracks + i, multiply_halves(mark >> 32, TRACKS) >> 32);

    constexpr u64 LANE_NUMBERS[] = {0, 1, 2, 3, 4, 5, 6, 7};
    const Vector given = updates.share_delta
                             ? less(load(LANE_NUMBERS), left) & static_cast<u64>(*updates.deltas)
                             : load_first(updates.deltas + first + i, left);
    const Vector deltas = negated_where(sign < 0 ? ~u64{0} : 0, given);
    const Vector checks = multiply_halves((mark & HASHED_CHECK) | 1, deltas);
    store_transposed(group.terms[i], 4, value.low * deltas,
                     Words == 2 ? value.high * deltas : checks, checks, 0);
    const Vector residues = deltas + (is_negative(deltas) & field::P);
    checksum =
        fold(checksum + multiply_residues(hash_word(value, secrets, CHECKSUM) >> 3, residues));
  }
  return checksum;
}

// Gives the number of pairs of writes.
template <int Words>
u32 list_writes(const Layout& layout, u32 size, Group& group) {
  const Vector last = layout.cells;
  const auto place = [&](Vector half, Vector start, Vector width) {
    const Vector cell = start + (multiply_halves(half, width) >> 32);
    return select(less(cell, last), cell, last);
  };
  u32 listed = 0;
  for (u32 slot = 0; slot < size; ++slot) {
    const Track& track = layout.tracks[group.tracks[slot]];
    const u32 pairs = track.pairs;
    const Vector low = group.low[slot], high = group.high[slot], slots = slot | u64{slot} << 32;
    for (u32 pair = 0; pair < pairs; pair += LANES) {
      Vector word = mix(low ^ load(layout.secrets + 2 + FIRST_PLACE + pair));
      if (Words == 2) word = mix(word ^ high);
      const Vector starts = load(track.starts + pair), widths = load(track.widths + pair);
      const Vector cells = place(word, starts & LOW_HALF, widths) |
                           place(word >> 32, starts >> 32, widths >> 32) << 32;
      store(group.writes + listed + pair, cells << SLOT_BITS | slots);
    }
    listed += pairs;
  }
  return listed;
}

template <int Words, bool Prefetch>
void write(u64* cells, const Group& group, u32 listed) {
  const auto cell = [cells](u32 write) {
    return cells + std::size_t{write >> SLOT_BITS} * 2 * Words;
  };
  const auto add_one = [&](u32 write) {
    const u64* const terms = group.terms[write % GROUP];
    u64* const sums = cell(write);
    if constexpr (Words == 2) {
      add_and_wrap(sums, load_quad(terms));
    } else {
      const u64 sum = sums[0] + terms[0], check = sums[1] + terms[1];
      sums[0] = sum, sums[1] = check;
    }
  };
  for (u32 i = 0; i < listed; ++i) {
    if (Prefetch && i + PAIRS_AHEAD < listed) {
      const u64 later = group.writes[i + PAIRS_AHEAD];
      prefetch(cell(static_cast<u32>(later))), prefetch(cell(later >> 32));
    }
    const u64 pair = group.writes[i];
    add_one(static_cast<u32>(pair)), add_one(pair >> 32);
  }
}

template <int Words>
void add_all(const Table& table, const Updates& updates, int sign) {
  const bool is_cached = table.layout.cells <= CACHED_BYTES / (16 * Words);
  Group group;
  Vector checksum = 0;
  for (std::size_t first = 0; first < updates.size; first += GROUP) {
    const u32 size = updates.size - first < GROUP ? static_cast<u32>(updates.size - first) : GROUP;
    checksum = fold(checksum + hash_keys<Words>(table.layout, updates, first, size, sign, group));
    const u32 listed = list_writes<Words>(table.layout, size, group);
    (is_cached ? write<Words, false> : write<Words, true>)(table.cells, group, listed);
  }
  *table.checksum = field::add(*table.checksum, field::reduce(sum_of_lanes(reduce(checksum))));
}

}  // namespace

void add(const Table& table, const Updates& updates, int sign) {
  (table.layout.id_words == 1 ? add_all<1> : add_all<2>)(table, updates, sign);
}

}  // namespace turnstile::sets::TURNSTILE_BACKEND

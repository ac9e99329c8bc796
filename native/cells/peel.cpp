// Decoding one level.
#include <algorithm>
#include <vector>

#include "cells/table.h"

namespace turnstile::cells {
namespace {

// Works in rounds, so that one field inversion serves all the cells that a round looks at.
template <int Words>
class Peeler {
 public:
  Peeler(const Table& table, u32 level, Found& found)
      : table_(table),
        level_(level),
        lanes_(key_lanes(table) + table.text_limbs),
        found_(found),
        checksum_(table.checksums[level]),
        cells_(std::size_t{level_size(table)} * lanes_),
        alone_(lanes_),
        changed_(level_size(table)) {
    const u64* cell = table.cells + std::size_t{level} * level_size(table) * table.stride;
    for (u32 place = 0; place < level_size(table); ++place, cell += table.stride) {
      std::transform(cell, cell + lanes_, at(place), field::reduce);
      next_.push_back(place);
    }
  }

  Outcome run() {
    while (!next_.empty()) {
      start_round();
      for (std::size_t i = 0; i < round_.size(); ++i) {
        if (changed_[round_[i]]) continue;  // its inverse is stale, and the next round has it
        if (!try_cell(round_[i], inverses_[i])) return CONTRADICTED;
      }
    }
    if (std::any_of(cells_.begin(), cells_.end(), [](u64 lane) { return lane != 0; })) return STUCK;
    return checksum_ == 0 ? EMPTIED : CONTRADICTED;
  }

 private:
  u64* at(u32 place) { return cells_.data() + std::size_t{place} * lanes_; }

  void start_round() {
    round_.clear();
    inverses_.clear();
    u64 product = 1;
    for (const u32 place : next_) {
      changed_[place] = false;
      if (at(place)[0] == 0) continue;
      round_.push_back(place);
      inverses_.push_back(product);
      product = field::multiply(product, at(place)[0]);
    }
    next_.clear();
    u64 inverse = field::inverse(product);
    for (std::size_t i = round_.size(); i--;) {
      inverses_[i] = field::multiply(inverses_[i], inverse);
      inverse = field::multiply(inverse, at(round_[i])[0]);
    }
  }

  // Removes the cell's key if it has just one. False if more keys come than any stream can leave.
  bool try_cell(u32 place, u64 inverse) {
    const u64* const cell = at(place);
    const u64 tops = field::multiply(cell[1 + Words], inverse);
    u64 id[Words], expected[3 + Words];
    for (int word = 0; word < Words; ++word)
      id[word] = (field::multiply(cell[1 + word], inverse) & LIMB) | tops >> 4 * (Words - 1 - word)
                                                                                 << 60;
    const Mixed<Words> key = absorb<Words>(id, table_.secrets);
    unit_lanes(table_, id, key, expected);
    if (expected[1 + Words] != tops) return true;

    const u32 first_text = key_lanes(table_);
    for (u32 lane = 1; lane < lanes_; ++lane) {
      alone_[lane] = field::multiply(cell[lane], inverse);
      if (lane < first_text ? alone_[lane] != expected[lane] : alone_[lane] > TEXT_LIMB)
        return true;
    }
    const u64 order = order_of(table_, id, key);
    u32 places[MAX_SUBTABLES], placed = 0;
    for_each_place(table_, key, [&](u32 other) { places[placed++] = other; });
    if (level_of(table_, order) != level_ || places[place / table_.width] != place) return true;
    if (found_.size == level_size(table_)) return false;

    const i64 count = field::to_signed(cell[0]);
    std::copy_n(id, Words, found_.ids + found_.size * Words);
    std::copy(alone_.begin() + first_text, alone_.end(),
              found_.text + found_.size * table_.text_limbs);
    found_.counts[found_.size] = count;
    found_.orders[found_.size++] = order;
    checksum_ -= static_cast<u64>(count) * (order | 1);

    std::copy_n(cell, lanes_, alone_.begin());
    for (u32 i = 0; i < placed; ++i) {
      u64* const other = at(places[i]);
      for (u32 lane = 0; lane < lanes_; ++lane)
        other[lane] = field::subtract(other[lane], alone_[lane]);
      if (!changed_[places[i]]) next_.push_back(places[i]);
      changed_[places[i]] = true;
    }
    return true;
  }

  const Table& table_;
  const u32 level_, lanes_;
  Found& found_;
  u64 checksum_;
  std::vector<u64> cells_, alone_, inverses_;
  std::vector<u32> round_, next_;
  std::vector<u8> changed_;
};

}  // namespace

Outcome peel(const Table& table, u32 level, Found& found) {
  return table.id_words == 1 ? Peeler<1>(table, level, found).run()
                             : Peeler<2>(table, level, found).run();
}

}  // namespace turnstile::cells

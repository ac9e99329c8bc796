// Adds a word to the spellings of heavy keys, a digit at a time. Twin:
// sketches/_counters/search.py.
#pragma once
#include <vector>

#include "counters/scaled.h"

namespace turnstile::counters {

constexpr u8 HITS_AFTER_A_MISS = 3;

struct Walk {
  const bool* marked;  // (rows, width)
  const u64* secrets;  // (rows)
  const u64* lengths;  // (rows), rising
  u32 rows, width;

  std::vector<i64> parents;
  std::vector<u64> words;
  std::vector<u8> debts;

  // Appends every way to finish `word`, of which the rows before `row` have fixed the low bits.
  void extend(i64 parent, u64 state, u64 word, u8 debt, u32 row) {
    if (row == rows) {
      parents.push_back(parent);
      words.push_back(word);
      debts.push_back(debt);
      return;
    }
    const u64 known = row ? lengths[row - 1] : 0, digits = u64{1} << (lengths[row] - known);
    const bool* const marks = marked + std::size_t{row} * width;
    const u64 salt = state ^ secrets[row];
    for (u64 digit = 0; digit < digits; ++digit) {
      const u64 longer = word | digit << known;
      if (marks[bucket(salt ^ longer, width)])
        extend(parent, state, longer, debt ? debt - 1 : 0, row + 1);
      else if (debt == 0)
        extend(parent, state, longer, HITS_AFTER_A_MISS, row + 1);
    }
  }
};

}  // namespace turnstile::counters

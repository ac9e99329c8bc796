// Updates as a short exact list. Twin: sketches/_core/rows.py.
#pragma once
#include <algorithm>
#include <bit>
#include <cstdlib>
#include <numeric>
#include <vector>

#include "common/hash.h"

namespace turnstile::core {

constexpr i64 MAX_COUNT = (i64{1} << 60) - 1;

// Adds up the rows of each key, whose last word is the delta, and drops those that come to zero.
inline void net(std::vector<u64>& rows, std::size_t words) {
  const int bits = std::bit_width(rows.size() / words) + 1;
  const std::size_t mask = (std::size_t{1} << bits) - 1, delta = words - 1;
  std::vector<u64*> open_rows(mask + 1);
  const auto absorb_word = [](u64 sum, u64 word) { return sum * MIX_FIRST + word; };
  u64 *const first = rows.data(), *end = first;
  for (const u64* row = first; row != first + rows.size(); row += words) {
    std::size_t place = mix(std::accumulate(row + 1, row + delta, row[0], absorb_word)) & mask;
    while (open_rows[place] && !std::equal(row, row + delta, open_rows[place]))
      place = (place + 1) & mask;
    u64*& open = open_rows[place];
    if (open && std::abs(static_cast<i64>(open[delta] + row[delta])) <= MAX_COUNT) {
      open[delta] += row[delta];
    } else {
      open = end;
      for (std::size_t i = 0; i < words; ++i) *end++ = row[i];
    }
  }
  u64* kept = first;
  for (const u64* row = first; row != end; row += words)
    if (row[delta] != 0)
      for (std::size_t i = 0; i < words; ++i) *kept++ = row[i];
  rows.resize(kept - first);
}

}  // namespace turnstile::core

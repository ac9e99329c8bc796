// Sorting terms. Twin: algorithms/convolution/_arithmetic/terms.py.
#pragma once
#include <algorithm>
#include <bit>
#include <cstddef>
#include <utility>
#include <vector>

#include "common/field.h"

namespace turnstile::convolution {

using std::size_t;

struct Term {
  u64 key, value;
};

static inline void insertion_sort(Term* terms, size_t count) {
  for (size_t i = 1; i < count; ++i) {
    const Term term = terms[i];
    size_t j = i;
    for (; j && terms[j - 1].key > term.key; --j) terms[j] = terms[j - 1];
    terms[j] = term;
  }
}

// A stable radix sort from the top, on the range that the keys span. Overwrites `spare`.
static inline void sort_terms(Term* terms, Term* spare, size_t count) {
  constexpr size_t FEW = 24, CACHED = 1 << 13;
  if (count <= FEW) return insertion_sort(terms, count);
  u64 low = terms[0].key, high = low;
  for (size_t i = 1; i < count; ++i) {
    low = std::min(low, terms[i].key);
    high = std::max(high, terms[i].key);
  }
  if (low == high) return;
  const int wanted = static_cast<int>(std::bit_width(count));
  const int bits = count > CACHED ? std::min(wanted - 10, 8) : wanted + 1;
  const int shift = std::max(static_cast<int>(std::bit_width(high - low)) - bits, 0);
  std::vector<size_t> ends(((high - low) >> shift) + 1);
  for (size_t i = 0; i < count; ++i) ++ends[(terms[i].key - low) >> shift];
  size_t start = 0, longest = 0;
  for (size_t& end : ends) {
    longest = std::max(longest, end);
    start += std::exchange(end, start);
  }
  for (size_t i = 0; i < count; ++i) spare[ends[(terms[i].key - low) >> shift]++] = terms[i];
  if (longest > FEW) {
    for (size_t digit = 0, first = 0; digit < ends.size(); first = ends[digit++])
      sort_terms(spare + first, terms + first, ends[digit] - first);
  }
  std::copy_n(spare, count, terms);
  if (longest <= FEW) insertion_sort(terms, count);
}

}  // namespace turnstile::convolution

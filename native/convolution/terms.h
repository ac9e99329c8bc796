// Sorting terms, and adding up those with equal keys. Twin: algorithms/convolution/_terms.py.
#pragma once
#include <algorithm>
#include <bit>
#include <cstddef>
#include <memory>
#include <vector>

#include "common/hash.h"

namespace turnstile {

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
  constexpr size_t FEW = 24, CACHED = 1 << 14;
  if (count <= FEW) return insertion_sort(terms, count);
  u64 low = terms[0].key, high = low;
  for (size_t i = 1; i < count; ++i) {
    low = std::min(low, terms[i].key);
    high = std::max(high, terms[i].key);
  }
  if (low == high) return;
  const int wanted = static_cast<int>(std::bit_width(count));
  const int bits = count > CACHED ? std::min(wanted - 10, 10) : wanted;
  const int shift = std::max(static_cast<int>(std::bit_width(high - low)) - bits, 0);
  std::vector<size_t> ends(((high - low) >> shift) + 2);
  for (size_t i = 0; i < count; ++i) ++ends[((terms[i].key - low) >> shift) + 1];
  for (size_t digit = 1; digit < ends.size(); ++digit) ends[digit] += ends[digit - 1];
  for (size_t i = 0; i < count; ++i) spare[ends[(terms[i].key - low) >> shift]++] = terms[i];
  size_t start = 0;
  for (const size_t end : ends) {
    if (end - start > FEW) sort_terms(spare + start, terms, end - start);
    start = end;
  }
  std::copy_n(spare, count, terms);
  insertion_sort(terms, count);
}

static inline void sort_terms(Term* terms, size_t count) {
  const std::unique_ptr<Term[]> spare(new Term[count]);
  sort_terms(terms, spare.get(), count);
}

// A hash table of running sums, for fewer than 2^32 keys.
class Sums {
 public:
  std::vector<Term> terms;

  explicit Sums(size_t expected) : slots_(std::bit_ceil(4 * expected + 4)) { terms.reserve(expected); }

  // The sum of this key, which starts at zero.
  u64& operator[](u64 key) {
    u32& slot = find(key);
    if (slot) return terms[slot - 1].value;
    terms.push_back({key, 0});
    slot = static_cast<u32>(terms.size());
    if (3 * terms.size() > slots_.size()) grow();
    return terms.back().value;
  }

 private:
  std::vector<u32> slots_;  // One more than a position in `terms`, or zero.

  u32& find(u64 key) {
    for (u64 at = mix(key);; ++at) {
      u32& slot = slots_[at & (slots_.size() - 1)];
      if (!slot || terms[slot - 1].key == key) return slot;
    }
  }

  void grow() {
    slots_.assign(4 * slots_.size(), 0);
    for (size_t i = 0; i < terms.size(); ++i) find(terms[i].key) = static_cast<u32>(i + 1);
  }
};

}  // namespace turnstile

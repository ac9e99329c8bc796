// Sorting terms, and adding up those with equal keys. Twin: algorithms/convolution/_arithmetic/terms.py.
#pragma once
#include <algorithm>
#include <bit>
#include <cstddef>
#include <utility>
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

// Running sums of fewer than 2^32 terms. Reusing one saves the page faults of fresh memory.
class Sums {
 public:
  // Hashing pays only where keys repeat. Otherwise terms are listed, and met again by sorting.
  void reset(size_t count, size_t expected_keys) {
    hashed_ = expected_keys < count / 2;
    terms_.clear();
    // A collision costs a mispredicted branch, so a table that fits the cache is kept sparse.
    const size_t slots = std::max(4 * expected_keys, std::min<size_t>(32 * expected_keys, 1 << 15));
    if (hashed_) slots_.assign(std::bit_ceil(std::max<size_t>(slots, 4)), 0);
  }

  template <typename Add>
  void add(Term term, Add plus) {
    if (!hashed_) return terms_.push_back(term);
    u32& slot = find(term.key);
    if (slot) {
      terms_[slot - 1].value = plus(terms_[slot - 1].value, term.value);
      return;
    }
    terms_.push_back(term);
    slot = static_cast<u32>(terms_.size());
    if (3 * terms_.size() > slots_.size()) grow();
  }

  // Writes the sums that are not zero, in order of key, and counts them.
  template <typename Add>
  size_t finish(u64* keys, u64* values, Add plus) {
    const size_t size = terms_.size();
    if (spare_.size() < size) spare_.resize(size);
    sort_terms(terms_.data(), spare_.data(), size);
    size_t count = 0;
    for (size_t i = 0; i < size;) {
      auto [key, sum] = terms_[i];
      for (++i; i < size && terms_[i].key == key; ++i) sum = plus(sum, terms_[i].value);
      keys[count] = key;
      values[count] = sum;
      count += sum != 0;
    }
    if (size > KEPT || slots_.size() > 8 * KEPT) *this = {};
    return count;
  }

 private:
  static constexpr size_t KEPT = 1 << 17;  // The most terms for which memory is kept.

  bool hashed_ = false;
  std::vector<Term> terms_, spare_;
  std::vector<u32> slots_;  // One more than a position in `terms_`, or zero.

  u32& find(u64 key) {
    for (u64 at = mix(key);; ++at) {
      u32& slot = slots_[at & (slots_.size() - 1)];
      if (!slot || terms_[slot - 1].key == key) return slot;
    }
  }

  void grow() {
    slots_.assign(4 * slots_.size(), 0);
    for (size_t i = 0; i < terms_.size(); ++i) find(terms_[i].key) = static_cast<u32>(i + 1);
  }
};

}  // namespace turnstile

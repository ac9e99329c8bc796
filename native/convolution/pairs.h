// The terms of a product in one window of positions. Twin:
// algorithms/convolution/_engines/pairs.py.
#pragma once
#include <cstdlib>
#include <memory>
#include <new>

#include "common/hash.h"
#include "convolution/terms.h"

namespace turnstile::convolution {

// Fewer than 2^32 terms, in order of position. A value takes `width` words.
struct Side {
  const u64 *positions, *keys, *values;
  size_t count, width;
};

struct Free {
  void operator()(u64* words) const { std::free(words); }
};
using Buffer = std::unique_ptr<u64[], Free>;

// Keys in order, each with a sum of `words` words that is not zero.
class Found {
 public:
  Found(size_t most, size_t words) : words_(words) {
    resize(keys, most), resize(sums, most * words);
  }

  u64* next_sum() { return sums.get() + count * words_; }

  // Takes the sum that was written to `next_sum`, unless it is zero.
  void take(u64 key, size_t words) {
    const u64* const sum = next_sum();
    u64 any = 0;
    for (size_t w = 0; w < words; ++w) any |= sum[w];
    keys[count] = key;
    count += any != 0;
  }

  void shrink() { resize(keys, count), resize(sums, count * words_); }

  Buffer keys, sums;
  size_t count = 0;

 private:
  size_t words_;

  static void resize(Buffer& buffer, size_t size) {
    void* const moved = std::realloc(buffer.get(), sizeof(u64) * (size + 1));
    if (!moved) throw std::bad_alloc();
    (void)buffer.release();
    buffer.reset(static_cast<u64*>(moved));
  }
};

// Reusing one saves the page faults of fresh memory. Each key's products are added row by row.
class Window {
 public:
  // Lists the pairs whose positions add up to `first` to `last`, modulo 2^64, and counts them.
  size_t open(const Side& rows, const Side& columns, u64 first, u64 last) {
    rows_ = rows, columns_ = columns, first_ = first, last_ = last, pairs_ = 0;
    runs_.clear();
    size_t start = 0, stop = 0;
    u64 previous_low = 0, previous_high = 0;
    // As the rows fall the wanted columns rise, until they wrap around.
    for (size_t i = rows.count; i--;) {
      const u64 low = first - rows.positions[i], high = last - rows.positions[i];
      start = seek(low < previous_low ? 0 : start, [low](u64 at) { return at < low; });
      stop = seek(high < previous_high ? 0 : stop, [high](u64 at) { return at <= high; });
      previous_low = low, previous_high = high;
      if (high < low) list(i, 0, stop);
      list(i, start, high < low ? columns.count : stop);
    }
    return pairs_;
  }

  // `in_order` says that the positions are the keys. About `expected` of those are distinct.
  template <typename Values>
  Found multiply(Values values, bool in_order, size_t expected) {
    const u64 reach = last_ - first_;
    const bool full = in_order && reach / 2 < pairs_ && (reach + 1) * values.words() <= MAX_ARRAY;
    Found found = full                    ? in_array(values)
                  : expected < pairs_ / 2 ? in_hash_table(values, expected)
                                          : by_sorting(values);
    found.shrink();
    if (runs_.size() + terms_.size() + sums_.size() + slots_.size() / 4 > KEPT) *this = {};
    return found;
  }

 private:
  static constexpr size_t MAX_ARRAY = 1 << 19, KEPT = 1 << 19;

  struct Run {
    u32 row, start, stop;
  };

  Side rows_{}, columns_{};
  u64 first_ = 0, last_ = 0;
  size_t pairs_ = 0;
  std::vector<Run> runs_;  // Last row first.
  std::vector<Term> terms_, spare_;
  std::vector<u64> sums_;
  std::vector<u32> slots_;  // One more than a place in `terms_`, or zero.

  // The first column from `at` on whose position is not `before`. It is usually near.
  template <typename Before>
  size_t seek(size_t at, Before before) const {
    const u64* const positions = columns_.positions;
    if (at + 4 <= columns_.count && !before(positions[at + 3]))
      return at + before(positions[at]) + before(positions[at + 1]) + before(positions[at + 2]);
    size_t step = 4;
    for (; at + step <= columns_.count && before(positions[at + step - 1]); step *= 2) at += step;
    const u64* const end = positions + std::min(at + step, columns_.count);
    return std::partition_point(positions + at, end, before) - positions;
  }

  void list(size_t row, size_t start, size_t stop) {
    if (start >= stop) return;
    runs_.push_back({static_cast<u32>(row), static_cast<u32>(start), static_cast<u32>(stop)});
    pairs_ += stop - start;
  }

  // Adds each pair's product to `sum_of(key)`.
  template <typename Values, typename SumOf>
  void accumulate(Values& values, SumOf sum_of) const {
    const Side columns = columns_;
    for (auto run = runs_.rbegin(); run != runs_.rend(); ++run) {
      const u64 key = rows_.keys[run->row];
      const auto value = values.row(rows_.values, run->row);
      for (size_t j = run->start, stop = run->stop; j < stop; ++j)
        values.add(sum_of(key + columns.keys[j]), value,
                   columns.values + j * values.column_width());
    }
  }

  template <typename Values>
  Found in_array(Values& values) {
    const size_t places = last_ - first_ + 1, words = values.words();
    sums_.assign(places * words, 0);
    accumulate(values, [&values, sums = sums_.data(), first = first_](u64 key) {
      return sums + (key - first) * values.words();
    });
    Found found(places, words);
    for (size_t place = 0; place < places; ++place) {
      std::copy_n(sums_.data() + place * words, words, found.next_sum());
      found.take(first_ + place, words);
    }
    return found;
  }

  template <typename Values>
  Found in_hash_table(Values& values, size_t expected) {
    const size_t words = values.words();
    size_t count = 0, room = 0, mask = 0;
    u32* slots = nullptr;
    Term* terms = nullptr;
    u64* sums = nullptr;
    const auto slot_of = [&](u64 key) -> u32& {
      for (u64 at = mix(key);; ++at) {
        u32& slot = slots[at & mask];
        if (!slot || terms[slot - 1].key == key) return slot;
      }
    };
    // A collision costs a mispredicted branch, so a table that fits the cache is kept sparse.
    const auto make_room = [&](size_t keys) {
      slots_.assign(std::bit_ceil(std::max(3 * keys, std::min<size_t>(32 * keys, 1 << 15))), 0);
      room = std::min(2 * keys, slots_.size() / 2), mask = slots_.size() - 1;
      terms_.resize(std::max(room, terms_.size()));
      sums_.resize(std::max(room * words, sums_.size()));
      slots = slots_.data(), terms = terms_.data(), sums = sums_.data();
      for (size_t i = 0; i < count; ++i) slot_of(terms[i].key) = static_cast<u32>(i + 1);
    };
    make_room(expected + 16);
    accumulate(values, [&](u64 key) {
      u32& slot = slot_of(key);
      if (slot) [[likely]]
        return sums + (slot - 1) * values.words();
      terms[count] = {key, count};
      std::fill_n(sums + count * values.words(), values.words(), 0);
      slot = static_cast<u32>(++count);
      if (count == room) make_room(2 * count);
      return sums + (count - 1) * values.words();
    });
    sort(count);
    Found found(count, words);
    for (size_t i = 0; i < count; ++i) {
      std::copy_n(sums + terms[i].value * words, words, found.next_sum());
      found.take(terms[i].key, words);
    }
    return found;
  }

  // Where keys seldom repeat, the pairs themselves are sorted, and multiplied on the way out.
  template <typename Values>
  Found by_sorting(Values& values) {
    terms_.resize(std::max(pairs_, terms_.size()));
    Term* term = terms_.data();
    for (auto run = runs_.rbegin(); run != runs_.rend(); ++run) {
      const u64 key = rows_.keys[run->row], row = u64{run->row} << 32, *const keys = columns_.keys;
      for (size_t j = run->start, stop = run->stop; j < stop; ++j)
        *term++ = {key + keys[j], row | j};
    }
    sort(pairs_);
    Found found(pairs_, values.words());
    const Side rows = rows_, columns = columns_;
    for (const Term *at = terms_.data(), *const end = term; at < end;) {
      const u64 key = at->key;
      u64* const sum = found.next_sum();
      std::fill_n(sum, values.words(), 0);
      for (; at < end && at->key == key; ++at)
        values.add(sum, values.row(rows.values, at->value >> 32),
                   columns.values + static_cast<u32>(at->value) * values.column_width());
      found.take(key, values.words());
    }
    return found;
  }

  void sort(size_t count) {
    spare_.resize(std::max(count, spare_.size()));
    sort_terms(terms_.data(), spare_.data(), count);
  }
};

}  // namespace turnstile::convolution

// A batch of updates, and a cheap way to make a skewed one shorter.
#pragma once
#include <algorithm>
#include <bit>
#include <cstdlib>
#include <vector>

#include "common/ahead.h"
#include "common/hash.h"

namespace turnstile::counters {

struct Keys {
  const u64* ids;
  const u64* text;
  const i64* deltas;  // within ±2^62
  std::size_t size;
  u32 id_words, text_limbs;
  bool one_delta;  // all keys share deltas[0]
};

struct Update {
  std::size_t key;  // its place in the batch
  i64 delta;
};

// Streams with heavy keys repeat them, so an update waits here for more of the same key.
class RecentKeys {
 public:
  explicit RecentKeys(const Keys& keys)
      : keys_(keys),
        bits_(std::clamp<int>(std::bit_width(keys.size), 1, MOST_BITS)),
        recent_(std::size_t{1} << bits_) {}

  // Calls `push` with updates that add up to `sign` times the batch. Many have the delta 0.
  template <typename Push>
  void combine(int sign, Push push) {
    const Keys keys = keys_;
    const bool is_one_word = keys.id_words == 1 && keys.text_limbs == 0;
    Waiting* const recent = recent_.data();
    const int shift = 64 - bits_;
    // A store whose address depends on the table would hold up the next key, so those come later.
    Update leaving[RUN];
    for (std::size_t first = 0; first < keys.size; first += RUN) {
      const std::size_t size = std::min(RUN, keys.size - first);
      const u64* const ids = keys.ids + first * keys.id_words;
      const auto place = [&](std::size_t i) {
        return recent + (ids[i * keys.id_words] * MIX_FIRST >> shift);
      };
      for_each_ahead(size, place, [&](std::size_t i, Waiting* at) {
        const i64 delta = sign * keys.deltas[keys.one_delta ? 0 : first + i];
        const u64 id = ids[i * keys.id_words];
        const Update waiting = at->update;
        bool same = (at->id == id) & (std::abs(waiting.delta + delta) <= MAX_SUM);
        if (!is_one_word) same = same && is_same_key(waiting.key, first + i);
        // Whether a key is there cannot be predicted, so this takes no branch on it.
        const i64 kept = waiting.delta & -i64{same};
        leaving[i] = {waiting.key, waiting.delta - kept};
        *at = {id, {first + i, kept + delta}};
      });
      for_each_ahead(
          size, [&](std::size_t i) { return leaving[i].delta; },
          [&](std::size_t i, i64 delta) { push(Update{leaving[i].key, delta}); });
    }
    for (const Waiting& waiting : recent_) push(waiting.update);
  }

 private:
  static constexpr int MOST_BITS = 14;  // which keeps it in the second-level cache
  static constexpr std::size_t RUN = 128;
  static constexpr i64 MAX_SUM = (i64{1} << 60) - 1;

  struct Waiting {
    u64 id;  // its first word, which settles most comparisons
    Update update;
  };

  bool is_same_key(std::size_t a, std::size_t b) const {
    const auto same = [&](const u64* words, u32 count) {
      for (u32 i = 0; i < count; ++i)
        if (words[a * count + i] != words[b * count + i]) return false;
      return true;
    };
    return same(keys_.ids, keys_.id_words) && same(keys_.text, keys_.text_limbs);
  }

  const Keys keys_;
  const int bits_;
  std::vector<Waiting> recent_;
};

}  // namespace turnstile::counters

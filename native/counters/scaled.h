// Counters of randomly scaled counts. Twins: sketches/_counters/scaled.py and hashing/_prefix.py.
#pragma once
#include <cstddef>

#include "common/backend.h"
#include "common/hash.h"
#include "counters/keys.h"

namespace turnstile::counters {

// A two's complement integer.
struct Wide {
  u64 low, high;
};

static inline void add_to(Wide& sum, Wide term) {
  const u64 low = sum.low + term.low;
  sum = {low, sum.high + term.high + (low < term.low)};
}

static inline Wide negated_if(bool negate, Wide a) {
  const u64 flip = 0 - u64{negate};
  Wide result{a.low ^ flip, a.high ^ flip};
  add_to(result, {negate, 0});
  return result;
}

static inline u32 bucket(u64 input, u32 width) {
  return static_cast<u32>((mix(input) >> 32) * width >> 32);
}

struct Scaled {
  Wide* counters;  // (rows, width)
  u64* checksum;
  const u64* key_secrets;  // for two words of a RandomHash: the head of the spelling, and the luck
  const u64* row_secrets;  // (rows)
  const u64* lengths;      // (prefix_rows), rising within each word of the spelling
  u32 rows, prefix_rows, width, slope;
};

// Writes bucket(states[i] ^ (words[i] & mask) ^ secret) for `size` keys.
TURNSTILE_KERNEL(find_buckets, void(const u64* states, const u64* words, u64 mask, u64 secret,
                                    u32 width, u32 size, u64* buckets));

void add_scaled(const Scaled& table, const Keys& keys, int sign);
void merge_scaled(const Scaled& table, const Scaled& other, int sign);

}  // namespace turnstile::counters

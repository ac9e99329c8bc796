// The hashing of both sketches, several keys at a time.
#include "common/vector.h"
#include "counters/permutation.h"
#include "counters/scaled.h"

namespace turnstile::counters::TURNSTILE_BACKEND {

void permute_many(const Permutation& shuffle, u64* values, std::size_t size) {
  permute(shuffle, values, size);
}

void find_buckets(const u64* states, const u64* words, u64 mask, u64 secret, u32 width, u32 size,
                  u64* buckets) {
  u32 i = 0;
  for (; i + LANES <= size; i += LANES) {
    const Vector hash = mix(load(states + i) ^ (load(words + i) & mask) ^ secret);
    store(buckets + i, multiply_halves(hash >> 32, width) >> 32);
  }
  for (; i < size; ++i) buckets[i] = bucket(states[i] ^ (words[i] & mask) ^ secret, width);
}

}  // namespace turnstile::counters::TURNSTILE_BACKEND

// A seeded bijection of range(n). Twin: sketches/hashing/_permutation.py.
#pragma once
#include <cstddef>

#include "common/backend.h"

namespace turnstile::counters {

constexpr u32 ROUNDS = 6;

struct Permutation {
  u64 n;
  u32 low_bits, highs;
  u32 secrets[ROUNDS];
};

static inline u32 scramble(u32 x) {
  x = (x ^ (x >> 16)) * 0x85EBCA6B;
  return (x ^ (x >> 13)) * 0xC2B2AE35;
}

// One trip of `Count` values through the network, in loops that the compiler vectorises.
template <u32 Count>
static inline void feistel(const Permutation shuffle, u64* values) {
  u32 high[Count], low[Count];
  for (u32 i = 0; i < Count; ++i) {
    high[i] = static_cast<u32>(values[i] >> shuffle.low_bits);
    low[i] = static_cast<u32>(values[i]) & ((u32{1} << shuffle.low_bits) - 1);
  }
  for (u32 round = 0; round < ROUNDS; round += 2) {
    for (u32 i = 0; i < Count; ++i)
      low[i] ^= scramble(high[i] ^ shuffle.secrets[round]) >> (32 - shuffle.low_bits);
    for (u32 i = 0; i < Count; ++i) {
      const u64 product = u64{scramble(low[i] ^ shuffle.secrets[round + 1])} * shuffle.highs;
      const u32 sum = high[i] + static_cast<u32>(product >> 32), wrapped = sum - shuffle.highs;
      high[i] = wrapped < sum ? wrapped : sum;
    }
  }
  for (u32 i = 0; i < Count; ++i) values[i] = u64{high[i]} << shuffle.low_bits | low[i];
}

// Replaces values, which must be below n, by their positions.
static inline void permute(const Permutation& shuffle, u64* values, std::size_t size) {
  constexpr u32 BLOCK = 256;
  std::size_t done = 0;
  for (; done + BLOCK <= size; done += BLOCK) feistel<BLOCK>(shuffle, values + done);
  for (; done < size; ++done) feistel<1>(shuffle, values + done);
  for (std::size_t i = 0; i < size; ++i)
    while (values[i] >= shuffle.n) feistel<1>(shuffle, values + i);
}

// The same, with the active backend's vectors.
TURNSTILE_KERNEL(permute_many, void(const Permutation& shuffle, u64* values, std::size_t size));

}  // namespace turnstile::counters

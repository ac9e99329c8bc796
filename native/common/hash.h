// The hash that stands in for a random function. Twin: sketches/hashing/_random.py.
#pragma once
#include "common/field.h"

namespace turnstile {

constexpr u64 MIX_FIRST = 0xBF58476D1CE4E5B9, MIX_SECOND = 0x94D049BB133111EB;

static inline u64 mix(u64 x) {
  x = (x ^ (x >> 30)) * MIX_FIRST;
  x = (x ^ (x >> 27)) * MIX_SECOND;
  return x ^ (x >> 31);
}

// A key after the mixing that all of its hash words share. `secrets` is RandomHash._secrets(n).
template <int Words>
struct Mixed {
  u64 low, high;
};

template <int Words>
static inline Mixed<Words> absorb(const u64* key, const u64* secrets) {
  return {mix(key[0] ^ secrets[0]), Words == 2 ? mix(key[Words - 1] ^ secrets[1]) : 0};
}

template <int Words>
static inline u64 hash_word(Mixed<Words> key, const u64* secrets, u32 index) {
  const u64 word = mix(key.low ^ secrets[2 + index]);
  return Words == 2 ? mix(word ^ key.high) : word;
}

}  // namespace turnstile

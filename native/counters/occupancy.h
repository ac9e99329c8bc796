// Levels of residues, from which keys are counted. Twin: sketches/_counters/occupancy.py.
#pragma once
#include "common/backend.h"
#include "counters/keys.h"

namespace turnstile::counters {

using u16 = std::uint16_t;

constexpr u32 OCCUPANCY_LEVELS = 36, PRIMES = 2048;

struct Occupancy {
  u16* cells;  // (OCCUPANCY_LEVELS, width), each below its prime
  u64* checksum;
  const u16* primes;   // (PRIMES), above 2^15: cell c has primes[c % PRIMES]
  const u64* secrets;  // for one word of a RandomHash
  u32 width;
};

TURNSTILE_KERNEL(add_occupancy, void(const Occupancy& table, const Keys& keys, int sign));
TURNSTILE_KERNEL(merge_occupancy, void(const Occupancy& table, const Occupancy& other, int sign));

}  // namespace turnstile::counters

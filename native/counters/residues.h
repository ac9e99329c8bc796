// Counts of positions modulo several primes. Twin: sketches/_counters/residues.py.
#pragma once
#include <cstddef>

#include "common/field.h"

namespace turnstile::counters {

constexpr u32 MAX_MODULI = 32;

// Positions are below 2^48 and moduli below 2^16, which makes a residue two multiplications.
struct Residues {
  u64* counters;      // (levels, level_size): one row after another
  const u64* moduli;  // (rows)
  u32 levels, level_size, rows;
  u32 shift;  // from a position to its order
};

void add_residues(const Residues& table, const u64* orders, const i64* deltas, std::size_t size,
                  bool one_delta, int sign);

}  // namespace turnstile::counters

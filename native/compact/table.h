// The power sums of a CompactSampler. Twin: sketches/_compact/table.py.
#pragma once
#include <cstddef>

#include "common/backend.h"

namespace turnstile::compact {

// Odd, and small enough that twice a residue fits 32 bits.
constexpr bool is_modulus(u64 prime) { return prime > 2 && prime < u64{1} << 31 && prime % 2; }

struct Level {
  u64 start, end, prime;
};

struct Table {
  const Level* levels;  // adjacent from position 0 on, each shorter than its prime
  std::size_t level_count, width;
  const u64* secrets;
  u32* sums;  // `width` for each level
  u64* checks;
};

struct Updates {
  const u64* positions;
  const i64* deltas;
  std::size_t size;
  bool share_delta;
};

TURNSTILE_KERNEL(add, void(const Table& table, const Updates& updates, int sign));

}  // namespace turnstile::compact

// The cells of a peeling table. Twin: algorithms/convolution/_engines/peeling/bucket_table.py.
#pragma once
#include <algorithm>

#include "convolution/modulus.h"

namespace turnstile::convolution {

// Rows of `lanes` residues. The first three are the sums of v, v * y and v * y^2 / 2.
struct BucketTable {
  u64* cells;
  size_t lanes;
  Modulus m;

  static constexpr size_t AHEAD = 16;

  u64* cell(u64 bucket) const { return cells + bucket * lanes; }

  void prefetch([[maybe_unused]] const u64* buckets, size_t i, size_t count) const {
    if (i + AHEAD >= count) return;
#ifdef __GNUC__
    __builtin_prefetch(cell(buckets[i + AHEAD]), 1);
    __builtin_prefetch(cell(buckets[i + AHEAD]) + lanes - 1, 1);
#endif
  }

  // Whether the cell holds one term: the variance of y is then zero.
  bool is_pure(const u64* at) const {
    return (at[0] != 0) & (multiply(add(at[0], at[0], m), at[2], m) == multiply(at[1], at[1], m));
  }

  // Subtracts each row from its bucket. Lists the buckets that this left pure, and counts them.
  size_t remove(const u64* buckets, const u64* rows, size_t count, u64* pure) const {
    size_t found = 0;
    for (size_t i = 0; i < count; ++i, rows += lanes) {
      prefetch(buckets, i, count);
      u64* at = cell(buckets[i]);
      for (size_t lane = 0; lane < lanes; ++lane) at[lane] = subtract(at[lane], rows[lane], m);
      pure[found] = buckets[i];
      found += is_pure(at);
    }
    return found;
  }

  // Moves the pure cells among the candidates out of the table, and counts them.
  size_t take(const u64* candidates, size_t count, u64* buckets, u64* rows) const {
    size_t found = 0;
    for (size_t i = 0; i < count; ++i) {
      prefetch(candidates, i, count);
      u64* at = cell(candidates[i]);
      const bool pure = is_pure(at);
      const u64 kept = static_cast<u64>(pure) - 1;
      buckets[found] = candidates[i];
      for (size_t lane = 0; lane < lanes; ++lane) {
        rows[found * lanes + lane] = at[lane];
        at[lane] &= kept;
      }
      found += pure;
    }
    return found;
  }
};

}  // namespace turnstile::convolution

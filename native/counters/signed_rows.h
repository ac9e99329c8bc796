// Rows of signed counts. Twins: sketches/_counters/signed_rows.py and hashing/_shifted_prefix.py.
#pragma once
#include "common/backend.h"
#include "counters/keys.h"

namespace turnstile::counters {

struct SignedRows {
  u64* counters;           // (rows, 2^width_bits)
  const u64* key_secrets;  // for two words of a RandomHash: the head of the spelling, and the signs
  const u64* multipliers;  // (rows)
  const u64* lengths;      // (prefix_rows), rising within each word of the spelling
  u32 rows, prefix_rows, width_bits;
};

TURNSTILE_KERNEL(add_signed, void(const SignedRows& table, const Keys& keys, int sign));

}  // namespace turnstile::counters

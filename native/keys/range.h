// Checks a column of integers in one pass. Twin: sketches/_keys/integer_range.py.
#pragma once
#include <cstddef>

#include "common/backend.h"

namespace turnstile::keys {

// Whether every word less `low`, modulo 2^64, is at most `span`.
TURNSTILE_KERNEL(all_within, bool(const u64* words, std::size_t size, u64 low, u64 span));

}  // namespace turnstile::keys

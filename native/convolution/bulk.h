// Many inverses and many powers at once. Twin: algorithms/convolution/_arithmetic/modulus.py.
#pragma once
#include <algorithm>
#include <bit>
#include <vector>

#include "convolution/transform.h"

namespace turnstile::convolution {

// The inverses of many values from a few inversions, by three products each. Zero gives one.
static inline void bulk_inverses(const u64* values, u64* inverses, size_t count, Modulus m) {
  constexpr size_t CHAINS = 8;  // Independent running products keep the multiplier busy.
  const auto value = [&](size_t i) { return values[i] + !values[i]; };
  u64 running[CHAINS] = {1, 1, 1, 1, 1, 1, 1, 1}, inverse[CHAINS] = {1, 1, 1, 1, 1, 1, 1, 1};
  for (size_t i = 0; i < count; ++i) {
    inverses[i] = running[i % CHAINS];
    running[i % CHAINS] = multiply(inverses[i], value(i), m);
  }
  for (u64 exponent = m.prime - 2; exponent; exponent >>= 1) {
    for (size_t chain = 0; chain < CHAINS; ++chain) {
      if (exponent & 1) inverse[chain] = multiply(inverse[chain], running[chain], m);
      running[chain] = multiply(running[chain], running[chain], m);
    }
  }
  for (size_t i = count; i--;) {
    inverses[i] = multiply(inverses[i], inverse[i % CHAINS], m);
    inverse[i % CHAINS] = multiply(inverse[i % CHAINS], value(i), m);
  }
}

// powers = base^exponents, from a table for each digit of `window` bits.
static inline void bulk_powers(u64 base, const u64* exponents, u64* powers, size_t count,
                               int window, Modulus m) {
  constexpr size_t BLOCK = 512;
  u64 used = 1;
  for (size_t i = 0; i < count; ++i) used |= exponents[i];
  const size_t size = size_t{1} << window, digits = (std::bit_width(used) + window - 1) / window;
  std::vector<u64> tables(digits * size, 1);
  for (u64* table = tables.data(); table < tables.data() + tables.size(); table += size) {
    for (size_t filled = 1; filled < size; filled *= 2, base = multiply(base, base, m))
      multiply_add(table, &base, 0, nullptr, table + filled, filled, m);
  }
  u64 factors[BLOCK];
  for (size_t start = 0; start < count; start += BLOCK) {
    const size_t length = std::min(BLOCK, count - start);
    u64* out = powers + start;
    for (size_t digit = 0; digit < digits; ++digit) {
      const u64* table = tables.data() + digit * size;
      for (size_t i = 0; i < length; ++i)
        (digit ? factors : out)[i] = table[(exponents[start + i] >> (digit * window)) & (size - 1)];
      if (digit) multiply_add(out, factors, 1, nullptr, out, length, m);
    }
  }
}

}  // namespace turnstile::convolution

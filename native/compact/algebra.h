// What decoding needs, modulo an odd prime below 2^31. Twin: sketches/_compact/algebra.py.
#pragma once
#include <cstddef>
#include <vector>

#include "common/field.h"

namespace turnstile::compact {

using Residues = std::vector<u32>;

// The halves of the products are summed apart, so that the loop has no division.
template <typename First, typename Second>
static inline u32 dot(First first, Second second, std::size_t size, u64 prime) {
  u64 low = 0, high = 0;
  for (std::size_t i = 0; i < size; ++i) {
    const u64 product = u64{*first++} * *second++;
    low += product & 0xFFFFFFFF, high += product >> 32;
  }
  return static_cast<u32>(((high % prime << 32) + low) % prime);
}

static inline u32 inverse(u64 base, u64 prime) {
  u64 result = 1;
  for (u64 exponent = prime - 2; exponent; exponent >>= 1, base = base * base % prime)
    if (exponent & 1) result = result * base % prime;
  return static_cast<u32>(result);
}

// A monic polynomial, lowest coefficient first.
Residues shortest_recurrence(const Residues& terms, u32 prime);

// There must be at least as many terms as the recurrence's order.
Residues continued(Residues terms, const Residues& recurrence, std::size_t length, u32 prime);

// In rising order, for a degree above zero. None unless that many are distinct and not zero.
Residues roots(const Residues& monic, u32 prime);

}  // namespace turnstile::compact

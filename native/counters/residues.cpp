#include "counters/residues.h"

#include <bit>

namespace turnstile::counters {

void add_residues(const Residues& table, const u64* orders, const i64* deltas, std::size_t size,
                  bool one_delta, int sign) {
  const auto [counters, moduli, levels, level_size, rows, shift] = table;
  u64 reciprocals[MAX_MODULI];
  for (u32 row = 0; row < rows; ++row) reciprocals[row] = ~u64{0} / moduli[row] + 1;
  const u64 last_level = u64{1} << (64 - levels);
  for (std::size_t i = 0; i < size; ++i) {
    const u64 position = orders[i] >> shift;
    const u64 delta = static_cast<u64>(deltas[one_delta ? 0 : i]) * static_cast<u64>(i64{sign});
    u64* first = counters + std::size_t{level_size} * std::countl_zero(orders[i] | last_level);
    for (u32 row = 0; row < rows; ++row) {
      const u64 modulus = moduli[row];
      // The fractional part of position / modulus, times the modulus.
      first[wide_multiply(position * reciprocals[row], modulus).high] += delta;
      first += modulus;
    }
  }
}

}  // namespace turnstile::counters

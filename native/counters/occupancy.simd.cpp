// Hashes a block of keys in vectors, then adds each to its one cell.
#include "counters/occupancy.h"

#include <vector>

#include "common/ahead.h"
#include "common/vector.h"

namespace turnstile::counters::TURNSTILE_BACKEND {
namespace {

constexpr u32 BLOCK = 128;

// A key's cell in the low half, and its coefficient in the high half, negated if its delta is.
inline u32 cell_of(u64 entry) { return static_cast<u32>(entry); }
inline int coefficient_of(u64 entry) { return static_cast<int>(entry >> 32); }

// Adds a term strictly within ± the cell's prime.
inline void add_term(u16* cells, u32 cell, int prime, int term) {
  const int sum = cells[cell] + term + (prime & term >> 31) - prime;
  cells[cell] = static_cast<u16>(sum + (prime & sum >> 31));
}

// Terms of up to 2^15 * 2^16 wait unreduced in `sums`, if there are any, which 2^31 cannot
// overflow.
template <int Words>
void add_blocks(const Occupancy table, const Keys keys, int sign, i64* sums) {
  u64 words[BLOCK], entries[BLOCK], sizes[BLOCK];
  const Vector flip = sign < 0 ? ~u64{0} : 0;
  Vector checksum = 0;
  for (std::size_t first = 0; first < keys.size; first += BLOCK) {
    const u32 size = keys.size - first < BLOCK ? static_cast<u32>(keys.size - first) : BLOCK;
    const u64* const ids = keys.ids + first * Words;
    const i64* const deltas = keys.deltas + (keys.one_delta ? 0 : first);
    for (u32 i = 0; i < size; i += LANES)
      store(words + i, hash_word(absorb(load_ids<Words>(ids + i * Words, size - i), table.secrets),
                                 table.secrets, 0));

    if (first + 5 * BLOCK <= keys.size)
      for (u32 i = 0; i < BLOCK * Words; i += 8) prefetch(ids + 4 * BLOCK * Words + i);

    Vector not_unit = 0, all_sizes = 0;
    u64 shared[LANES];
    store(shared, static_cast<u64>(deltas[0]));
    for (u32 i = 0; i < size; i += LANES) {
      const Vector word = load(words + i);
      const Vector delta = negated_where(
          flip,
          load_first(keys.one_delta ? static_cast<const void*>(shared) : deltas + i, size - i));
      const Vector negative = is_negative(delta), magnitude = negated_where(negative, delta);
      const Vector level = leading_zeros(word | u64{1} << (64 - OCCUPANCY_LEVELS));
      const Vector cell = multiply_halves(level, table.width) +
                          (multiply_halves(word & 0xFFFFFF, table.width) >> 24);
      const Vector coefficient = ((word ^ word >> 24) & 0x7FFF) + 1;
      store(entries + i, cell | negated_where(negative, coefficient) << 32);
      store(sizes + i, magnitude);
      checksum += delta * (word | 1);
      not_unit |= magnitude ^ 1;
      all_sizes |= magnitude;
    }

    const auto add_each = [&](auto times_size) {
      for_each_ahead(
          size, [&](std::size_t i) { return entries[i]; },
          [&](std::size_t i, u64 entry) {
            const int prime = table.primes[cell_of(entry) % PRIMES];
            add_term(table.cells, cell_of(entry), prime,
                     times_size(coefficient_of(entry), sizes[i], prime));
          });
    };
    if (sums && !nonzero_lanes(all_sizes >> 16))
      for_each_ahead(
          size, [&](std::size_t i) { return entries[i]; },
          [&](std::size_t i, u64 entry) {
            sums[cell_of(entry)] += coefficient_of(entry) * static_cast<i64>(sizes[i]);
          });
    else if (!nonzero_lanes(not_unit))
      add_each([](int coefficient, u64, int) { return coefficient; });
    else if (!nonzero_lanes(all_sizes >> 16))
      add_each([](int coefficient, u64 size, int prime) {
        return coefficient * static_cast<int>(size) % prime;
      });
    else
      add_each([](int coefficient, u64 size, int prime) {
        return coefficient * static_cast<int>(size % static_cast<u64>(prime)) % prime;
      });
  }
  *table.checksum += sum_of_lanes(checksum);
}

}  // namespace

void add_occupancy(const Occupancy& table, const Keys& keys, int sign) {
  // The sums cost a pass over the cells, which only a long batch repays.
  const u32 cells = OCCUPANCY_LEVELS * table.width;
  std::vector<i64> sums(keys.size >= std::size_t{2} * cells && keys.size >> 31 == 0 ? cells : 0);
  (keys.id_words == 1 ? add_blocks<1> : add_blocks<2>)(table, keys, sign,
                                                       sums.empty() ? nullptr : sums.data());
  for (u32 cell = 0; cell < sums.size(); ++cell)
    if (const int prime = table.primes[cell % PRIMES]; sums[cell])
      add_term(table.cells, cell, prime, static_cast<int>(sums[cell] % prime));
}

void merge_occupancy(const Occupancy& table, const Occupancy& other, int sign) {
  *table.checksum += sign > 0 ? *other.checksum : 0 - *other.checksum;
  const u32 size = OCCUPANCY_LEVELS * table.width;
  const u16* const primes = table.primes;
  for (u32 first = 0; first < size; first += PRIMES) {
    u16* const to = table.cells + first;
    const u16* const from = other.cells + first;
    const u32 count = size - first < PRIMES ? size - first : PRIMES;
    for (u32 i = 0; i < count; ++i) add_term(to, i, primes[i], sign * from[i]);
  }
}

}  // namespace turnstile::counters::TURNSTILE_BACKEND

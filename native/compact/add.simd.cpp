// Adds updates to power sums: a block is split by level, so that all lanes share one prime.
#include <algorithm>

#include "common/vector.h"
#include "compact/table.h"

namespace turnstile::compact::TURNSTILE_BACKEND {
namespace {

constexpr u32 BLOCK = 2048;

// Montgomery's multiplication, which needs no division.
struct Modulus {
  u64 prime, negated_inverse, radix_squared;

  explicit Modulus(u64 odd) : prime(odd), radix_squared((0 - odd) % odd) {
    u64 inverse = odd;  // right in 3 bits, and each of Newton's steps doubles that
    for (int step = 0; step < 4; ++step) inverse *= 2 - odd * inverse;
    negated_inverse = 0 - inverse;
  }

  // a * b / 2^32, below twice the prime, for an `a` below twice the prime and a `b` below it.
  Vector multiply(Vector a, Vector b) const {
    const Vector product = multiply_halves(a, b);
    return (product + multiply_halves(multiply_halves(product, negated_inverse), prime)) >> 32;
  }

  // The `b` for which `multiply` gives a * value.
  Vector factor(Vector value) const {
    const Vector lower = multiply(value, radix_squared) - prime;
    return lower + (is_negative(lower) & prime);
  }

  // The same residue, from 0 to below twice the prime.
  u64 residue(i64 delta) const {
    const u64 raised = static_cast<u64>(delta) + prime;
    return raised < 2 * prime ? raised : static_cast<u64>(delta % static_cast<i64>(prime)) + prime;
  }
};

// One level's share of a block. Zero deltas fill the last vector.
struct Share {
  alignas(64) u64 positions[BLOCK + LANES];
  alignas(64) u64 deltas[BLOCK + LANES];
  u32 size;
};

u64 check_of(const Share& share, const u64* secrets) {
  Vector sum = 0;
  for (u32 i = 0; i < share.size; i += LANES) {
    const Vector hash =
        hash_word(absorb(Ids<1>{load(share.positions + i), 0}, secrets), secrets, 0);
    const Vector delta = load(share.deltas + i);
    sum = fold(sum + multiply_residues(hash >> 3, delta + (is_negative(delta) & field::P)));
  }
  return field::reduce(sum_of_lanes(reduce(sum)));
}

// Overwrites the share: its positions with factors, and its deltas with each term in turn.
void add_powers(Share& share, const Level level, u32* sums, std::size_t width) {
  const Modulus modulus(level.prime);
  u64 *const factors = share.positions, *const terms = share.deltas;
  const u32 size = share.size;
  for (u32 i = 0; i < size; ++i) terms[i] = modulus.residue(static_cast<i64>(terms[i]));
  for (u32 i = 0; i < size; i += LANES)
    store(factors + i, modulus.factor(load(factors + i) - (level.start - 1)));
  // Two powers a pass halve the loads and stores.
  for (std::size_t power = 0; power < width; power += 2) {
    Vector odd = 0, even = 0;
    for (u32 i = 0; i < size; i += LANES) {
      const Vector factor = load(factors + i);
      const Vector first = modulus.multiply(load(terms + i), factor);
      const Vector second = modulus.multiply(first, factor);
      store(terms + i, second);
      odd += first, even += second;
    }
    sums[power] = static_cast<u32>((sums[power] + sum_of_lanes(odd)) % level.prime);
    sums[power + 1] = static_cast<u32>((sums[power + 1] + sum_of_lanes(even)) % level.prime);
  }
}

// Moves the `pending` updates from `start` on to the share, and gives how many are left.
u32 split_off(u64* pending, u32 size, u64 start, Share& share) {
  u32 taken = 0, left = 0;
  for (u32 i = 0; i < size; ++i) {
    const u64 update = pending[i];
    const bool inside = update >= start << 32;
    share.positions[taken] = pending[left] = update;
    taken += inside, left += !inside;
  }
  share.size = taken;
  return left;
}

}  // namespace

void add(const Table& table, const Updates& updates, int sign) {
  u64 pending[BLOCK];  // a position in the high half, and its index in the block in the low
  Share share;
  const u64 index_mask = updates.share_delta ? 0 : BLOCK - 1, flip = sign < 0 ? ~u64{0} : 0;
  for (std::size_t done = 0; done < updates.size; done += BLOCK) {
    u32 size = static_cast<u32>(std::min<std::size_t>(BLOCK, updates.size - done));
    const i64* const deltas = updates.deltas + (updates.share_delta ? 0 : done);
    for (u32 i = 0; i < size; ++i) pending[i] = updates.positions[done + i] << 32 | i;
    for (std::size_t index = table.level_count; size && index--;) {
      const Level level = table.levels[index];
      size = split_off(pending, size, level.start, share);
      const u32 taken = share.size;
      if (!taken) continue;
      for (u32 i = 0; i < taken; ++i) {
        share.deltas[i] = (static_cast<u64>(deltas[share.positions[i] & index_mask]) ^ flip) - flip;
        share.positions[i] >>= 32;
      }
      store(share.positions + taken, level.start);
      store(share.deltas + taken, 0);
      table.checks[index] = field::add(table.checks[index], check_of(share, table.secrets));
      add_powers(share, level, table.sums + index * table.width, table.width);
    }
  }
}

}  // namespace turnstile::compact::TURNSTILE_BACKEND

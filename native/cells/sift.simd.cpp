// Sorts out the updates of the levels that a table leaves out.
#include "cells/block.h"

namespace turnstile::cells::TURNSTILE_BACKEND {
namespace {

template <int Words>
size_t sift_blocks(const Table& table, const Updates& updates, int sign, u32* kept) {
  Block<Words> block;
  alignas(64) u64 orders[BLOCK + LANES];
  const int shift = 64 - table.first_level;
  Vector sum = 0;
  size_t count = 0;
  for (size_t first = 0; first < updates.size; first += BLOCK) {
    const bool unit = block.read(updates, first, sign);
    block.absorb(table);
    block.hash(table, ORDER, orders);
    const size_t size = block.size;
    store(orders + size, 0);  // so that the lanes past the end add nothing
    for (size_t i = 0; i < size; i += LANES) {
      if (i % 8 == 0) prefetch_input<Words>(updates, first + i);
      const Vector order = load(orders + i), delta = load(block.deltas + i);
      const Vector stays = equal(order >> shift, 0), weight = (order >> 4) & ~stays;
      const Vector flip = is_negative(delta) & field::P;
      sum = fold(sum + (unit ? weight ^ flip : multiply_residues(weight, delta + flip)));
      for (u32 lanes = nonzero_lanes(stays), lane = 0; lanes; lanes >>= 1, ++lane) {
        kept[count] = static_cast<u32>(first + i + lane);
        count += (lanes & 1) & (i + lane < size);
      }
    }
  }
  *table.left_out = field::add(*table.left_out, field::reduce(sum_of_lanes(reduce(sum))));
  return count;
}

}  // namespace

size_t sift(const Table& table, const Updates& updates, int sign, u32* kept) {
  return (table.id_words == 1 ? sift_blocks<1> : sift_blocks<2>)(table, updates, sign, kept);
}

}  // namespace turnstile::cells::TURNSTILE_BACKEND

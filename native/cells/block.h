// A block of updates on its way into a table: where each goes. Include only from *.simd.cpp.
//
// Each step is a short loop over the block. One long loop would be a chain of multiplications that
// the processor cannot look past.
#pragma once
#include <cstdint>

#include "cells/table.h"
#include "common/vector.h"

namespace turnstile::cells {
namespace {

using std::size_t;

constexpr size_t BLOCK = 64;

// Calls `loop` with the number of subtables: as a constant, which unrolls, if it is a common one.
template <typename Loop>
void with_subtables(u32 subtables, Loop loop) {
  if (subtables == 4) return loop(std::integral_constant<u32, 4>{});
  if (subtables == 5) return loop(std::integral_constant<u32, 5>{});
  if (subtables == 6) return loop(std::integral_constant<u32, 6>{});
  if (subtables == 7) return loop(std::integral_constant<u32, 7>{});
  if (subtables == 8) return loop(std::integral_constant<u32, 8>{});
  loop(subtables);
}

template <int Words>
struct alignas(64) Block {
  using Column = u64[BLOCK];

  Column ids[Words], absorbed[Words];
  Column deltas;  // times the sign of the call
  Column fingerprints, levels;
  Column checks;                // what each key adds to its level's checksum
  Column cells[MAX_SUBTABLES];  // the addresses of each key's cells
  size_t size;                  // the lanes past it, in its last vector, hold harmless values

  // Takes the updates from `first` on, as many as fit. True if all their deltas are 1 or -1.
  bool read(const Updates& updates, size_t first, int sign) {
    const size_t left = updates.size - first, count = size = left < BLOCK ? left : BLOCK;
    const u64* const keys = updates.ids + first * Words;
    const i64* const given = updates.one_delta ? nullptr : updates.deltas + first;
    const Vector flip = sign < 0 ? ~u64{0} : 0, shared = updates.deltas[0];
    Vector others = 0;
    const auto take = [&](size_t i, size_t lanes, Vector padding) {
      const Ids<Words> id = load_ids<Words>(keys + i * Words, lanes);
      store(ids[0] + i, id.low);
      if constexpr (Words == 2) store(ids[1] + i, id.high);
      const Vector delta = given ? load_first(given + i, lanes) | padding : shared;
      store(deltas + i, negated_where(flip, delta));
      others |= delta + 1;
    };
    size_t i = 0;
    for (; i + LANES <= count; i += LANES) take(i, LANES, 0);
    if (i < count) take(i, count - i, load_first(ONES, count - i) ^ 1);
    return !nonzero_lanes(others & ~u64{2});
  }

  void absorb(const Table& table) {
    for (int word = 0; word < Words; ++word)
      mix_each(absorbed[word], [id = ids[word], secret = table.secrets[word]](size_t i) {
        return load(id + i) ^ secret;
      });
  }

  // Fills in the rest. `Unit` says that every delta is 1 or -1.
  template <bool Unit>
  void place(const Table& table) {
    absorb(table);
    hash(table, FINGERPRINT, fingerprints);
    const u64* const orders = table.ids_are_orders ? ids[0] : hash(table, ORDER, checks);

    // A subtable either starts on a new half of a hash word, or goes on with the one before.
    alignas(64) Column halves[MAX_SUBTABLES];
    const u64* new_half[MAX_SUBTABLES] = {};
    for (u32 half = 0, s = 0; s < table.subtables; ++half, s += table.places_per_half) {
      new_half[s] = halves[half];
      if (half % 2 == 0)
        hash(table, FIRST_PLACE + half / 2, halves[half]);
      else
        for (size_t i = 0, count = size; i < count; i += LANES)
          store(halves[half] + i, load(halves[half - 1] + i) >> 32);
    }

    with_subtables(table.subtables, [&, count = size](auto subtables) {
      const u64 bytes = table.stride * sizeof(u64);
      const Vector cell_bytes = bytes, subtable_bytes = bytes * table.width;
      const Vector level_bytes = bytes * level_size(table), width = table.width;
      const Vector origin = reinterpret_cast<std::uintptr_t>(table.cells);
      const Vector last_level = last_level_bit(table), first_level = table.first_level;
      for (size_t i = 0; i < count; i += LANES) {
        const Vector order = load(orders + i), delta = load(deltas + i), odd = order | 1;
        const Vector level = leading_zeros(order | last_level) - first_level;
        store(levels + i, level);
        store(checks + i, Unit ? negated_where(is_negative(delta), odd) : delta * odd);
        Vector start = origin + multiply_halves(level, level_bytes), product = 0;
        for (u32 s = 0; s < subtables; ++s, start += subtable_bytes) {
          product = multiply_halves(new_half[s] ? load(new_half[s] + i) : product, width);
          store(cells[s] + i, start + multiply_halves(product >> 32, cell_bytes));
        }
      }
    });
  }

  // Writes one hash word of each key. Comes after `absorb`.
  const u64* hash(const Table& table, u32 index, u64* words) const {
    mix_each(words, [this, secret = table.secrets[2 + index]](size_t i) {
      return load(absorbed[0] + i) ^ secret;
    });
    if constexpr (Words == 2)
      mix_each(words, [=, this](size_t i) { return load(words + i) ^ load(absorbed[1] + i); });
    return words;
  }

  // The lane that holds the fingerprint above the ids' top bits.
  Vector tops(size_t i) const {
    Vector lane = load(fingerprints + i);
    for (const u64* id : ids) lane = lane << 4 | load(id + i) >> 60;
    return lane & LIMB;
  }

  u64* cell(u32 subtable, size_t i) const {
    return reinterpret_cast<u64*>(static_cast<std::uintptr_t>(cells[subtable][i]));
  }

 private:
  static constexpr u64 ONES[] = {1, 1, 1, 1, 1, 1, 1, 1};

  // Writes the `mix` of each input, four vectors in step where there are that many.
  template <typename Input>
  void mix_each(u64* out, Input input) const {
    const size_t count = size;
    size_t i = 0;
    for (; i + 4 * LANES <= count; i += 4 * LANES) {
      Vector x[4];
      for (size_t j = 0; j < 4; ++j) x[j] = input(i + j * LANES);
      for (Vector& each : x) each = (each ^ (each >> 30)) * MIX_FIRST;
      for (Vector& each : x) each = (each ^ (each >> 27)) * MIX_SECOND;
      for (size_t j = 0; j < 4; ++j) store(out + i + j * LANES, x[j] ^ (x[j] >> 31));
    }
    for (; i < count; i += LANES) store(out + i, mix(input(i)));
  }
};

// The hardware does not see the input's stream among the cells. This asks for the eight updates
// that lie some blocks after `at`.
template <int Words>
void prefetch_input(const Updates& updates, size_t at) {
  if ((at += 4 * BLOCK) + 8 > updates.size) return;
  for (int line = 0; line < Words; ++line) prefetch(updates.ids + at * Words + 8 * line);
  if (!updates.one_delta) prefetch(updates.deltas + at);
}

}  // namespace
}  // namespace turnstile::cells

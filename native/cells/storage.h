// A table's cells as a file holds them. Twin: sketches/_cells/storage.py.
#pragma once
#include <span>

#include "cells/table.h"

namespace turnstile::cells {

// Which cells a file holds, and how many lanes of each.
struct Stored {
  std::span<const u8> levels, occupied;
  u32 lanes;
};

struct Extent {
  std::size_t cells;
  u32 lanes;
};

bool holds_keys(const Table& table, u32 level);

// The size of `occupied` for so many levels.
std::size_t bitmap_bytes(const Table& table, std::size_t levels);

// Writes `occupied` for these levels, and tells how much `dump` will write.
Extent survey(const Table& table, std::span<const u8> levels, u8* occupied);
void dump(const Table& table, const Stored& stored, i64* counts, u8* sums);

// Fills the cells of an empty table from untrusted arguments. False if they are not valid.
bool restore(const Table& table, const Stored& stored, std::span<const i64> counts,
             std::span<const u8> sums);

}  // namespace turnstile::cells

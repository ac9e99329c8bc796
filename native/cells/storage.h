// A table's cells as a file holds them: one msgpack map. Twin: sketches/_cells/storage.py.
#pragma once
#include <memory>
#include <span>
#include <vector>

#include "cells/table.h"

namespace turnstile::cells {

bool holds_keys(const Table& table, u32 level);
std::vector<u8> held_levels(const Table& table);

struct Packed {
  std::unique_ptr<u8[]> bytes;
  std::size_t size;
};

Packed pack(const Table& table);

// Fills an empty table from untrusted bytes. False, with the table of no use, unless they are valid
// and have just the fields that `pack` writes, in its order.
bool unpack(const Table& table, std::span<const u8> packed);

}  // namespace turnstile::cells

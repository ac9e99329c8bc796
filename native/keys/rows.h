// Formats and packs rows that are stored by column. Twin: sketches/_keys/fields.py.
#pragma once
#include <span>

#include "keys/packer.h"

namespace turnstile::keys {

enum class Kind {
  Text,
  Hex,
  Bool,
  Signed,
  Unsigned,
  Float32,
  Float64,
  Decimal,
  Date,
  Time,
  Instant,
  Duration,
  Uuid
};

struct Field {
  Kind kind;
  const u8* values;
  std::size_t value_bytes;
  const bool* nulls;   // or none
  const i64* offsets;  // only for Text and Hex: rising, and within the values
  int scale;
};

void pack_rows(std::span<const Field> fields, std::size_t rows, const Packer& packer);

}  // namespace turnstile::keys

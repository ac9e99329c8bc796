// Rows are written a block at a time and a column at a time: each loop then runs one writer, and
// the bytes have left the store buffer before the hash loads them in other widths.
#include "keys/rows.h"

#include <vector>

#include "keys/times.h"

namespace turnstile::keys {
namespace {

constexpr std::size_t MAX_BLOCK = 64, BLOCK_BYTES = 1 << 18;

struct Block {
  std::size_t first, rows;
  u8* ends[MAX_BLOCK];  // of the text of each row so far
};

// Room for a field and its separator, apart from what grows with a string's length.
std::size_t fixed_room(Kind kind) {
  if (kind == Kind::Text || kind == Kind::Hex) return 3;
  if (kind == Kind::Float32 || kind == Kind::Float64) return FLOAT_BYTES + 1;
  return (kind == Kind::Decimal ? DECIMAL_BYTES : SHORT_BYTES) + 1;
}

// The separator goes first, even for the first field: a store after the text would have an address
// that is known late, and on many processors the next row's loads would wait for it.
template <typename Write>
void append(const Field& field, Block& block, Write write) {
  const bool* const nulls = field.nulls;
  const std::size_t first = block.first, rows = block.rows;
  for (std::size_t i = 0; i < rows; ++i) {
    u8* end = block.ends[i];
    *end++ = SEPARATOR;
    if (nulls && nulls[first + i])
      *end++ = NULL_FIELD;
    else
      end = write(end, first + i);
    block.ends[i] = end;
  }
}

template <typename T, typename Write>
void append_values(const Field& field, Block& block, Write write) {
  const T* const values = reinterpret_cast<const T*>(field.values);
  append(field, block, [=](u8* out, std::size_t row) { return write(out, values[row]); });
}

void append_field(const Field& field, Block& block) {
  const int scale = field.scale;
  switch (field.kind) {
    case Kind::Text:
      return append(field, block, [field](u8* out, std::size_t row) {
        const std::size_t start = field.offsets[row], size = field.offsets[row + 1] - start;
        if (size <= SLACK && start + SLACK <= field.value_bytes)
          std::memcpy(out, field.values + start, SLACK);
        else
          std::copy_n(field.values + start, size, out);
        return out + size;
      });
    case Kind::Hex:
      return append(field, block, [field](u8* out, std::size_t row) {
        return write_hex(out, field.values + field.offsets[row],
                         field.offsets[row + 1] - field.offsets[row]);
      });
    case Kind::Decimal:
      return append(field, block, [field](u8* out, std::size_t row) {
        const u64* const words = reinterpret_cast<const u64*>(field.values) + 2 * row;
        return write_decimal(out, words[0], words[1], field.scale);
      });
    case Kind::Uuid:
      return append(field, block, [field](u8* out, std::size_t row) {
        return write_uuid(out, field.values + 16 * row);
      });
    case Kind::Bool:
      return append_values<u8>(field, block, [](u8* out, u8 x) { return write_bool(out, x != 0); });
    case Kind::Signed:
      return append_values<i64>(field, block, [](u8* out, i64 x) { return write_signed(out, x); });
    case Kind::Unsigned:
      return append_values<u64>(field, block,
                                [](u8* out, u64 x) { return write_unsigned(out, x); });
    case Kind::Float32:
      return append_values<float>(field, block,
                                  [](u8* out, float x) { return write_float(out, x); });
    case Kind::Float64:
      return append_values<double>(field, block,
                                   [](u8* out, double x) { return write_float(out, x); });
    case Kind::Date:
      return append_values<i64>(field, block, [](u8* out, i64 x) { return write_date(out, x); });
    case Kind::Time:
      return append_values<i64>(field, block,
                                [scale](u8* out, i64 x) { return write_time(out, x, scale); });
    case Kind::Instant:
      return append_values<i64>(field, block,
                                [scale](u8* out, i64 x) { return write_instant(out, x, scale); });
    case Kind::Duration:
      return append_values<i64>(field, block,
                                [scale](u8* out, i64 x) { return write_duration(out, x, scale); });
  }
}

}  // namespace

void pack_rows(std::span<const Field> fields, std::size_t rows, const Packer& packer) {
  std::size_t row_room = SLACK;
  for (const Field& field : fields) row_room += fixed_room(field.kind);
  const std::size_t block_rows = std::clamp<std::size_t>(BLOCK_BYTES / row_room, 1, MAX_BLOCK);

  std::vector<u8> buffer;
  std::size_t starts[MAX_BLOCK + 1];
  Block block;
  for (block.first = 0; block.first < rows; block.first += block_rows) {
    block.rows = std::min(block_rows, rows - block.first);
    for (std::size_t i = 0; i <= block.rows; ++i) starts[i] = i * row_room;
    for (const Field& field : fields) {
      if (!field.offsets) continue;
      const i64* const offsets = field.offsets + block.first;
      const int doubled = field.kind == Kind::Hex;
      for (std::size_t i = 1; i <= block.rows; ++i)
        starts[i] += (offsets[i] - offsets[0]) << doubled;
    }
    if (buffer.size() < starts[block.rows]) buffer.resize(starts[block.rows]);
    for (std::size_t i = 0; i < block.rows; ++i) block.ends[i] = buffer.data() + starts[i];

    for (const Field& field : fields) append_field(field, block);
    for (std::size_t i = 0; i < block.rows; ++i) {
      const u8* const key = buffer.data() + starts[i] + 1;
      packer.pack(block.first + i, key, block.ends[i] - key);
    }
  }
}

}  // namespace turnstile::keys

// The little of msgpack that a table's cells need: integers, binaries, and the heads of arrays.
#pragma once
#include <algorithm>
#include <span>
#include <string_view>

#include "keys/bytes.h"

namespace turnstile::cells::msgpack {

constexpr u8 MAP = 0x80, ARRAY = 0x90, STR = 0xA0, BIN8 = 0xC4, UINT8 = 0xCC, INT8 = 0xD0;
constexpr u8 ARRAY16 = 0xDC;
constexpr std::size_t MOST_HEAD_BYTES = 9;  // also of a whole integer

// Writes each value's shortest form. The room must go on for MOST_HEAD_BYTES past the last one.
struct Writer {
  u8* at;

  void byte(u8 value) { *at++ = value; }

  void name(std::string_view text) {
    byte(static_cast<u8>(STR | text.size()));
    at = std::copy(text.begin(), text.end(), at);
  }

  void integer(i64 value) {
    if (value >= -32 && value < 128) return byte(static_cast<u8>(value));
    const int size = size_of(value < 0 ? 2 * ~static_cast<u64>(value) : value);
    number((value < 0 ? INT8 : UINT8) + size, size, value);
  }

  void array(std::size_t items) {
    if (items < 16) return byte(static_cast<u8>(ARRAY | items));
    const int size = std::max(1, size_of(items));
    number(ARRAY16 + size - 1, size, items);
  }

  void binary_head(std::size_t bytes) { number(BIN8 + size_of(bytes), size_of(bytes), bytes); }

 private:
  // The value fits `1 << size` bytes.
  static int size_of(u64 value) { return (value > 0xFF) + (value > 0xFFFF) + (value > 0xFFFFFFFF); }

  void number(int tag, int size, u64 value) {
    byte(static_cast<u8>(tag));
    keys::store64(at, keys::swap64(value << (64 - (8 << size))));
    at += 1 << size;
  }
};

// Reads untrusted bytes. Each method gives false if something else comes next.
class Reader {
 public:
  explicit Reader(std::span<const u8> bytes) : at_(bytes.data()), end_(at_ + bytes.size()) {}

  std::size_t left() const { return end_ - at_; }

  bool byte(u8 value) { return left() > 0 && *at_++ == value; }

  bool name(std::string_view text) {
    return byte(static_cast<u8>(STR | text.size())) &&
           std::all_of(text.begin(), text.end(), [&](char letter) { return byte(letter); });
  }

  bool integer(i64& value) {
    if (left() == 0) return false;
    const u8 tag = *at_++;
    value = static_cast<std::int8_t>(tag);
    if (value >= -32) return true;
    u64 word;
    if (tag < UINT8 || tag >= INT8 + 4 || !number(tag % 4, word)) return false;
    const int unused = tag < INT8 ? 0 : 64 - (8 << tag % 4);
    value = static_cast<i64>(word << unused) >> unused;
    return tag >= INT8 || value >= 0;
  }

  // No more items than there are bytes left.
  bool array(u64& items) {
    if (left() == 0) return false;
    const u8 tag = *at_++;
    items = tag & 15;
    const bool is_long = tag == ARRAY16 || tag == ARRAY16 + 1;
    return (is_long ? number(tag - ARRAY16 + 1, items) : tag - items == ARRAY) && items <= left();
  }

  bool binary(std::span<const u8>& bytes) {
    if (left() == 0) return false;
    const u8 tag = *at_++;
    u64 size;
    if (tag < BIN8 || tag > BIN8 + 2 || !number(tag - BIN8, size) || size > left()) return false;
    bytes = {at_, static_cast<std::size_t>(size)};
    at_ += size;
    return true;
  }

 private:
  // A big-endian number of `1 << size` bytes.
  bool number(int size, u64& value) {
    const std::size_t bytes = std::size_t{1} << size;
    if (left() < bytes) return false;
    if (left() >= 8) {
      value = keys::swap64(keys::load64(at_)) >> (64 - 8 * bytes);
    } else {
      value = 0;
      for (std::size_t i = 0; i < bytes; ++i) value = value << 8 | at_[i];
    }
    at_ += bytes;
    return true;
  }

  const u8 *at_, *end_;
};

}  // namespace turnstile::cells::msgpack

// The canonical text of numbers, booleans and bytes. Twin: sketches/_keys/canonical.py.
//
// Each writer takes where to write and returns the end of its text. It may scribble on up to
// SLACK bytes past that end.
#pragma once
#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <limits>
#include <type_traits>

#include "keys/bytes.h"

namespace turnstile::keys {

constexpr u8 SEPARATOR = 0xFF, NULL_FIELD = 0xFE;
constexpr std::size_t SLACK = 32;
constexpr int MAX_DECIMAL_SCALE = 76, MAX_TICK_SCALE = 9;
// The longest texts: of a float, of a decimal, and of any other number or time.
constexpr std::size_t FLOAT_BYTES = 330, DECIMAL_BYTES = 120, SHORT_BYTES = 48;

template <u64 Base, std::size_t Count>
inline constexpr std::array<u64, Count> POWERS = [] {
  std::array<u64, Count> powers{1};
  for (std::size_t i = 1; i < Count; ++i) powers[i] = powers[i - 1] * Base;
  return powers;
}();
inline constexpr const auto& TENS = POWERS<10, 17>;
inline constexpr const auto& FIVES = POWERS<5, 28>;
constexpr u64 ASCII_ZEROS = 0x3030303030303030;

inline u64 magnitude(i64 x) { return x < 0 ? 0 - static_cast<u64>(x) : static_cast<u64>(x); }

template <std::size_t Size>
inline u8* write_word(u8* out, const char (&word)[Size]) {
  std::memcpy(out, word, Size - 1);
  return out + Size - 1;
}

inline u8* write_sign(u8* out, bool negative) {
  *out = '-';
  return out + negative;
}

inline u8* write_bool(u8* out, bool value) {
  store64(out, value ? 0x65757274 : 0x65736C6166);  // "true" and "false", without a branch
  return out + 5 - value;
}

inline u8* write_hex_digits(u8* out, const u8* data, std::size_t size) {
  for (std::size_t i = 0; i < size; ++i) {
    *out++ = "0123456789abcdef"[data[i] >> 4];
    *out++ = "0123456789abcdef"[data[i] & 15];
  }
  return out;
}

inline u8* write_hex(u8* out, const u8* data, std::size_t size) {
  return write_hex_digits(write_word(out, "\\x"), data, size);
}

inline u8* write_uuid(u8* out, const u8* data) {
  out = write_hex_digits(out, data, 4);
  for (int at = 4; at < 10; at += 2) out = write_hex_digits(write_word(out, "-"), data + at, 2);
  return write_hex_digits(write_word(out, "-"), data + 10, 6);
}

// Digits are held one a byte, the first in the lowest, as numbers from 0 to 9.
inline const std::array<u32, 10000> FOUR_DIGITS = [] {
  std::array<u32, 10000> table{};
  for (u32 x = 0; x < 10000; ++x)
    table[x] = x / 1000 | x / 100 % 10 << 8 | x / 10 % 10 << 16 | x % 10 << 24;
  return table;
}();

inline u64 eight_digits(u64 below_1e8) {
  const u32 x = static_cast<u32>(below_1e8);
  return FOUR_DIGITS[x / 10000] | u64{FOUR_DIGITS[x % 10000]} << 32;
}

inline u8* write_eight(u8* out, u64 x) {
  store64(out, eight_digits(x) | ASCII_ZEROS);
  return out + 8;
}

inline u8* write_up_to_eight(u8* out, u64 x) {
  const u64 digits = eight_digits(x);
  const int zeros = std::countr_zero(digits | u64{1} << 56) / 8;
  store64(out, (digits | ASCII_ZEROS) >> 8 * zeros);
  return out + 8 - zeros;
}

inline u8* write_unsigned(u8* out, u64 x) {
  if (x < TENS[8]) return write_up_to_eight(out, x);
  const u64 high = x / TENS[8];
  if (high < TENS[8]) return write_eight(write_up_to_eight(out, high), x % TENS[8]);
  return write_eight(write_eight(write_up_to_eight(out, high / TENS[8]), high % TENS[8]),
                     x % TENS[8]);
}

inline u8* write_signed(u8* out, i64 x) {
  return write_unsigned(write_sign(out, x < 0), magnitude(x));
}

// The sixteen digits of x < 10^16, less the zeros at their end.
inline u8* write_trimmed(u8* out, u64 x) {
  const u64 first = eight_digits(x / TENS[8]), second = eight_digits(x % TENS[8]);
  store64(out, first | ASCII_ZEROS);
  store64(out + 8, second | ASCII_ZEROS);
  return out + (second ? 16 - std::countl_zero(second) / 8 : 8 - std::countl_zero(first) / 8);
}

// The point and decimals of part / 10^scale, or nothing for 0. The scale is at most 16.
inline u8* write_fraction(u8* out, u64 part, int scale) {
  if (part == 0) return out;
  *out = '.';
  if (scale <= 8) {
    const u64 digits = eight_digits(part * TENS[8 - scale]);
    store64(out + 1, digits | ASCII_ZEROS);
    return out + 9 - std::countl_zero(digits) / 8;
  }
  return write_trimmed(out + 1, part * TENS[16 - scale]);
}

inline u8* write_scaled(u8* out, u64 x, int scale) {
  return write_fraction(write_unsigned(out, x / TENS[scale]), x % TENS[scale], scale);
}

// The 128-bit integer (high, low), in two's complement, times 10^-scale.
inline u8* write_decimal(u8* out, u64 low, u64 high, int scale) {
  const bool negative = high >> 63;
  out = write_sign(out, negative);
  if (negative) low = 0 - low, high = ~high + (low == 0);
  if (high == 0 && scale >= 0 && scale <= 16) return write_scaled(out, low, scale);
  if ((high | low) == 0) return write_word(out, "0");

  // Forty digits, with zeros on both sides so that the point falls inside.
  u8 digits[2 * MAX_DECIMAL_SCALE + 41];
  std::fill(std::begin(digits), std::end(digits), '0');
  u8* const units_end = digits + MAX_DECIMAL_SCALE + 41;
  u64 parts[4] = {high >> 32, high & 0xFFFFFFFF, low >> 32, low & 0xFFFFFFFF};
  for (int group = 1; group <= 5; ++group) {
    u64 rest = 0;
    for (u64& part : parts) {
      rest = rest << 32 | part;
      part = rest / TENS[8];
      rest %= TENS[8];
    }
    write_eight(units_end - 8 * group, rest);
  }
  const u8 *point = units_end - scale, *first = digits, *last = units_end;
  while (first < point - 1 && *first == '0') ++first;
  while (last > point && last[-1] == '0') --last;
  out = std::copy(first, point, out);
  return last > point ? std::copy(point, last, write_word(out, ".")) : out;
}

// The shortest decimal that rounds to x, and of those the nearest, for x = mantissa / 2^shift that
// is not whole and has equal gaps to its neighbours.
//
// Scaled by 10^scale, the numbers that round to x span a width from 1 to 10, and neither end is an
// integer. So they include the nearest integer, and at most one multiple of ten, which is shorter.
inline u8* write_shortest(u8* out, u64 mantissa, int shift, int scale) {
  const int bits = shift - scale + 1;  // of the fixed-point numbers below, after their point
  const u64 one = u64{1} << bits, half_gap = FIVES[scale];
  const Product scaled = wide_multiply(2 * mantissa, half_gap);
  const u64 floor = scaled.high << (64 - bits) | scaled.low >> bits, rest = scaled.low & (one - 1);
  const u64 gap_floor = half_gap >> bits, gap_rest = half_gap & (one - 1);
  const u64 above = floor + gap_floor + (rest + gap_rest >= one);
  const u64 below = floor - gap_floor - (rest < gap_rest);
  const u64 round = above / 10 * 10, nearest = floor + (rest + (floor & 1) > one / 2);
  const u64 digits = round > below ? round : nearest;
  if (scale <= 16) {
    const u64 whole = mantissa >> shift;
    return write_fraction(write_unsigned(out, whole), digits - whole * TENS[scale], scale);
  }
  write_word(out, "0.00000000000000");
  out += scale - 14;
  out[-1] = static_cast<u8>('0' + digits / TENS[16]);
  return write_trimmed(out, digits % TENS[16]);
}

template <typename Float>
inline u8* write_float(u8* out, Float value) {
  using Limits = std::numeric_limits<Float>;
  constexpr int STORED_BITS = Limits::digits - 1;
  constexpr u64 LEADING_BIT = u64{1} << STORED_BITS;
  if (std::isnan(value)) return write_word(out, "NaN");
  out = write_sign(out, value < 0);
  const Float x = std::abs(value);
  char* const text = reinterpret_cast<char*>(out);
  if (x >= Float(0x1p63)) {
    if (std::isinf(x)) return write_word(out, "inf");
    return out +
           (std::to_chars(text, text + FLOAT_BYTES, x, std::chars_format::fixed, 0).ptr - text);
  }
  const i64 whole = static_cast<i64>(x);
  if (static_cast<Float>(whole) == x) return write_unsigned(out, static_cast<u64>(whole));

  const u64 bits = std::bit_cast<std::conditional_t<sizeof(Float) == 8, u64, u32>>(x);
  const u64 mantissa = (bits & (LEADING_BIT - 1)) | LEADING_BIT;
  const int shift = Limits::max_exponent - 1 + STORED_BITS - static_cast<int>(bits >> STORED_BITS);
  const int scale = (shift * 1233 >> 12) + 1;  // the least with 10^scale > 2^shift
  // A power of two has unequal gaps, which matters only once its exact digits are too many.
  if (scale < static_cast<int>(FIVES.size()) && (mantissa != LEADING_BIT || x >= Float(0x1p-8)))
    return write_shortest(out, mantissa, shift, scale);
  return out + (std::to_chars(text, text + FLOAT_BYTES, x, std::chars_format::fixed).ptr - text);
}

}  // namespace turnstile::keys

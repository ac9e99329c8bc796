// The canonical text of numbers and times. Twin: sketches/_keys/_canonical.py.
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

// The eight digits of x < 10^8, one a byte, the first in the lowest. Each step halves all groups
// of digits at once, dividing by a multiplication that is exact in their range.
inline u64 eight_digits(u64 x) {
  const u64 fours = x / 10000 | x % 10000 << 32;
  const u64 hundreds = fours * 5243 >> 19 & 0x0000007F0000007F;
  const u64 twos = hundreds | (fours - 100 * hundreds) << 16;
  const u64 tens = twos * 103 >> 10 & 0x000F000F000F000F;
  return tens | (twos - 10 * tens) << 8;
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
  return write_eight(write_eight(write_up_to_eight(out, high / TENS[8]), high % TENS[8]), x % TENS[8]);
}

inline u8* write_signed(u8* out, i64 x) { return write_unsigned(write_sign(out, x < 0), magnitude(x)); }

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
    return out + (std::to_chars(text, text + FLOAT_BYTES, x, std::chars_format::fixed, 0).ptr - text);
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

struct Division {
  i64 quotient, rest;
};

inline Division floor_divide(i64 x, i64 by) {
  const bool under = x % by < 0;
  return {x / by - under, x % by + (under ? by : 0)};
}

// Years are counted from March, so that a leap day is the last of its year, and in cycles of 400.
inline u8* write_date(u8* out, i64 days_since_1970) {
  constexpr u32 CYCLE = 146097, FOUR_YEARS = 1461, MARCH_1600_TO_1970 = 135080;
  const Division cycles = floor_divide(days_since_1970, CYCLE);
  const u32 quarter_days = 4 * (static_cast<u32>(cycles.rest) + MARCH_1600_TO_1970) + 3;
  const u32 in_century = quarter_days % CYCLE | 3;
  const u32 day_of_year = in_century % FOUR_YEARS / 4;
  const u32 month = (5 * day_of_year + 2) / 153;
  const bool next_year = month >= 10;
  const i64 year =
      400 * cycles.quotient + (1600 + quarter_days / CYCLE * 100 + in_century / FOUR_YEARS + next_year);
  const u32 month_and_day = 100 * (next_year ? month - 9 : month + 3) + day_of_year - (153 * month + 2) / 5 + 1;

  out = write_sign(out, year < 0);
  if (magnitude(year) >= 10000) out = write_unsigned(out, magnitude(year) / 10000);
  const u64 digits = eight_digits(magnitude(year) % 10000 * 10000 + month_and_day) | ASCII_ZEROS;
  store64(out, (digits & 0xFFFFFFFF) | (digits >> 32 & 0xFFFF) << 40 | u64{'-'} << 32 | u64{'-'} << 56);
  store64(out + 8, digits >> 48);
  return out + 10;
}

inline u8* write_clock(u8* out, u32 seconds) {
  const u64 twos = seconds / 3600 % 100 | u64{seconds / 60 % 60} << 24 | u64{seconds % 60} << 48;
  const u64 tens = twos * 103 >> 10 & 0x000F00000F00000F;
  store64(out, tens | (twos - 10 * tens) << 8 | 0x30303A30303A3030);  // "00:00:00"
  return out + 8;
}

// In the rest, a tick lasts 10^-scale seconds. Arrow does not enforce that a time is within a day.
inline u8* write_time(u8* out, i64 ticks, int scale) {
  constexpr u64 HUNDRED_HOURS = 360000;
  const u64 seconds = magnitude(ticks) / TENS[scale];
  out = write_sign(out, ticks < 0);
  if (seconds >= HUNDRED_HOURS) out = write_unsigned(out, seconds / HUNDRED_HOURS);
  out = write_clock(out, static_cast<u32>(seconds % HUNDRED_HOURS));
  return write_fraction(out, magnitude(ticks) % TENS[scale], scale);
}

inline u8* write_instant(u8* out, i64 ticks, int scale) {
  const Division seconds = floor_divide(ticks, static_cast<i64>(TENS[scale]));
  const Division days = floor_divide(seconds.quotient, 86400);
  out = write_date(out, days.quotient);
  if ((days.rest | seconds.rest) == 0) return out;
  out = write_clock(write_word(out, " "), static_cast<u32>(days.rest));
  return write_fraction(out, static_cast<u64>(seconds.rest), scale);
}

inline u8* write_duration(u8* out, i64 ticks, int scale) {
  out = write_word(write_sign(out, ticks < 0), "PT");
  return write_word(write_scaled(out, magnitude(ticks), scale), "S");
}

}  // namespace turnstile::keys

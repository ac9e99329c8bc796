// The canonical text of dates, times and durations, by the conventions of format.h.
#pragma once
#include "keys/format.h"

namespace turnstile::keys {

struct Division {
  i64 quotient, rest;
};

inline Division floor_divide(i64 x, i64 by) {
  if (x >= 0) return {static_cast<i64>(magnitude(x) / by), static_cast<i64>(magnitude(x) % by)};
  const Division mirrored = floor_divide(~x, by);
  return {~mirrored.quotient, by - 1 - mirrored.rest};
}

// Years are counted from March, so that a leap day is the last of its year.
constexpr u32 MARCH_TO_JANUARY = 306;

// "-MM-DD" for each day of such a year.
inline constexpr std::array<u64, 366> MONTHS_AND_DAYS = [] {
  std::array<u64, 366> table{};
  for (u64 i = 0; i < table.size(); ++i) {
    const u64 from_march = (5 * i + 2) / 153;
    const u64 month = (from_march + 2) % 12 + 1, day = i - (153 * from_march + 2) / 5 + 1;
    table[i] =
        0x30302D30302D | month / 10 << 8 | month % 10 << 16 | day / 10 << 32 | day % 10 << 40;
  }
  return table;
}();

inline u8* write_date(u8* out, i64 days_since_1970) {
  constexpr u32 FOUR_CENTURIES = 146097, FOUR_YEARS = 1461, MARCH_0000_TO_1970 = 719468;
  i64 year = 0;
  if (days_since_1970 < -i64{MARCH_0000_TO_1970} || days_since_1970 > 1 << 28) [[unlikely]] {
    const Division cycles = floor_divide(days_since_1970, FOUR_CENTURIES);
    year = 400 * cycles.quotient;
    days_since_1970 = cycles.rest;
  }
  const u32 quarter_days = 4 * static_cast<u32>(days_since_1970 + MARCH_0000_TO_1970) + 3;
  const u32 in_century = quarter_days % FOUR_CENTURIES | 3;
  const u32 day_of_year = in_century % FOUR_YEARS / 4;
  year += quarter_days / FOUR_CENTURIES * 100 + in_century / FOUR_YEARS +
          (day_of_year >= MARCH_TO_JANUARY);
  if (year < 0 || year >= 10000) [[unlikely]] {
    out = write_sign(out, year < 0);
    if (magnitude(year) >= 10000) out = write_unsigned(out, magnitude(year) / 10000);
    year = static_cast<i64>(magnitude(year) % 10000);
  }
  store64(out, FOUR_DIGITS[year] | ASCII_ZEROS);
  store64(out + 4, MONTHS_AND_DAYS[day_of_year]);
  return out + 10;
}

// For less than 100 hours.
inline u8* write_clock(u8* out, u32 seconds) {
  const auto two_digits = [](u32 x) { return u64{FOUR_DIGITS[x] >> 16}; };
  const u32 hours = seconds / 3600, minutes = seconds / 60;
  store64(out, 0x30303A30303A3030 | two_digits(hours) | two_digits(minutes - 60 * hours) << 24 |
                   two_digits(seconds - 60 * minutes) << 48);  // over "00:00:00"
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

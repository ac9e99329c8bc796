#define TURNSTILE_NARROW  // it waits for memory
#include "keys/range.h"

#include "common/vector.h"

namespace turnstile::keys::TURNSTILE_BACKEND {

bool all_within(const u64* words, std::size_t size, u64 low, u64 span) {
  constexpr u64 SIGN = u64{1} << 63;  // makes a signed comparison of an unsigned one
  constexpr std::size_t LINE = 8, AHEAD = 64 * LINE;
  Vector outside = 0;
  std::size_t i = 0;
  for (; i + LINE <= size; i += LINE) {
    if (i + AHEAD < size) prefetch(words + i + AHEAD);
    for (std::size_t j = 0; j < LINE; j += LANES)
      outside |= less(span ^ SIGN, load(words + i + j) - (low ^ SIGN));
  }
  for (; i < size; ++i)
    if (words[i] - low > span) return false;
  return !nonzero_lanes(outside);
}

}  // namespace turnstile::keys::TURNSTILE_BACKEND

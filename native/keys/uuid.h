// The text of a UUID to its two words. Twin: sketches/_keys/uuids.py.
#pragma once
#include "keys/bytes.h"

namespace turnstile::keys {

// Eight hex digits at once, the first in the lowest byte. Clears `valid` if one is no hex digit.
inline u64 parse_hex(u64 characters, bool& valid) {
  constexpr u64 EACH = 0x0101010101010101;
  // Adding 128 - c to an ASCII byte sets its top bit exactly if it is at least c.
  const auto between = [](u64 bytes, u64 first, u64 last) {
    return (bytes + (128 - first) * EACH) & ~(bytes + (127 - last) * EACH) & 128 * EACH;
  };
  const u64 letters = between(characters | 32 * EACH, 'a', 'f');
  valid &= ((between(characters, '0', '9') | letters) & ~characters) == 128 * EACH;
  const u64 ones = (characters & 15 * EACH) + 9 * (letters >> 7);
  const u64 twos = (ones << 4 | ones >> 8) & 0x00FF00FF00FF00FF;
  const u64 fours = (twos << 8 | twos >> 16) & 0x0000FFFF0000FFFF;
  return (fours << 16 | fours >> 32) & 0xFFFFFFFF;
}

// False unless the text is 32 hex digits, bare or hyphenated as 8-4-4-4-12.
inline bool parse_uuid(const u8* text, std::size_t size, u64* id) {
  if (size != 32 && size != 36) return false;
  const std::size_t gap = size == 36;
  bool valid = !gap || (text[8] == '-' && text[13] == '-' && text[18] == '-' && text[23] == '-');
  const auto two_groups = [&](const u8* at) {
    return load32(at) | u64{load32(at + 4 + gap)} << 32;
  };
  id[1] = parse_hex(load64(text), valid) << 32;
  id[1] |= parse_hex(two_groups(text + 8 + gap), valid);
  id[0] = parse_hex(two_groups(text + 16 + 3 * gap), valid) << 32;
  id[0] |= parse_hex(load64(text + size - 8), valid);
  return valid;
}

}  // namespace turnstile::keys

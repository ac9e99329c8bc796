// Little-endian words at any address, on any processor.
#pragma once
#include <bit>
#include <cstddef>
#include <cstring>

#include "common/field.h"

namespace turnstile::keys {

inline u32 swap32(u32 x) { return x << 24 | (x & 0xFF00) << 8 | (x >> 8 & 0xFF00) | x >> 24; }
inline u64 swap64(u64 x) {
  return u64{swap32(static_cast<u32>(x))} << 32 | swap32(static_cast<u32>(x >> 32));
}

inline u32 load32(const u8* from) {
  u32 word;
  std::memcpy(&word, from, 4);
  return std::endian::native == std::endian::little ? word : swap32(word);
}

inline u64 load64(const u8* from) {
  u64 word;
  std::memcpy(&word, from, 8);
  return std::endian::native == std::endian::little ? word : swap64(word);
}

inline void store64(u8* to, u64 word) {
  if constexpr (std::endian::native != std::endian::little) word = swap64(word);
  std::memcpy(to, &word, 8);
}

}  // namespace turnstile::keys

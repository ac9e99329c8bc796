// A key's bytes to its digest and its limbs of text. Twin: sketches/_keys/packing.py.
#pragma once
#include <algorithm>

#include "keys/xxh3.h"

namespace turnstile::keys {

struct Packer {
  Xxh3 hash;
  std::size_t key_bytes;
  u64* ids;   // two words a row
  u64* text;  // limbs() words a row

  std::size_t limbs() const { return key_bytes / 7 + 1; }

  // Eight bytes past the end of the key must be readable.
  void pack(std::size_t row, const u8* key, std::size_t size) const {
    const Xxh3::Digest digest = hash(key, size);
    const std::size_t count = limbs(), kept = std::min(size, key_bytes);
    const std::size_t full = kept / 7, last_bits = 8 * (kept % 7);
    const u64 marker = size > kept ? 2 : 1;
    u64* const out = text + row * count;
    ids[2 * row] = digest.low;
    ids[2 * row + 1] = digest.high;
    // The same steps for every length, which a processor cannot predict.
    for (std::size_t limb = 0; limb < count; ++limb)
      out[limb] = load64(key + 7 * std::min(limb, full)) & (0 - u64{limb < full}) >> 8;
    out[full] = (load64(key + 7 * full) & ((u64{1} << last_bits) - 1)) | marker << last_bits;
  }
};

}  // namespace turnstile::keys

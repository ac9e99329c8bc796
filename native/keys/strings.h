// Packs a column of strings straight from Arrow's buffers. Twin: sketches/_keys/packing.py.
#pragma once
#include <array>
#include <span>
#include <vector>

#include "common/prefetch.h"
#include "keys/packer.h"

namespace turnstile::keys {

// What `pack_strings` leaves to the general path.
struct StringLimits {
  std::size_t longest;
  bool ascii;
};

// For a limb that starts `left` bytes before the end of a whole key, with `left` held to -1 to 7:
// the bits that the key fills, and its marker.
struct LimbEnd {
  u64 kept, marker;
};

constexpr std::array<LimbEnd, 9> LIMB_ENDS = [] {
  std::array<LimbEnd, 9> ends{};
  for (int left = 0; left <= 7; ++left)
    ends[left + 1] = {(u64{1} << 8 * left) - 1, left < 7 ? u64{1} << 8 * left : 0};
  return ends;
}();

inline bool is_ascii(const u8* first, const u8* end) {
  u64 any = 0;
  for (; end - first >= 8; first += 8) any |= load64(first);
  for (; first < end; ++first) any |= *first;
  return (any & 0x8080808080808080) == 0;
}

// Row i is `values[offsets[i] : offsets[i + 1]]`. False, with the outputs of no use, if the offsets
// are corrupt or a string is outside the limits.
template <typename Offset>
bool pack_strings(std::span<const u8> values, const Offset* offsets, std::size_t rows,
                  StringLimits limits, const Packer& packer) {
  constexpr std::size_t BLOCK = 64;
  const std::size_t limbs = packer.limbs();
  std::vector<u8> padded;
  for (std::size_t first = 0; first < rows; first += BLOCK) {
    // A copy, which no other thread can change once it is checked.
    u64 bounds[BLOCK + 1], longest = 0;
    const std::size_t count = std::min(BLOCK, rows - first);
    std::copy_n(offsets + first, count + 1, bounds);
    for (std::size_t i = 0; i < count; ++i) longest = std::max(longest, bounds[i + 1] - bounds[i]);
    if (longest > std::min(limits.longest, values.size()) || bounds[0] > values.size() ||
        bounds[count] > values.size())
      return false;

    const u8* data = values.data() + bounds[0];
    const std::size_t bytes = bounds[count] - bounds[0];
    if (limits.ascii && !is_ascii(data, data + bytes)) return false;
    if (bounds[count] + longest + 8 > values.size()) {  // limbs are read past a key's end
      padded.assign(bytes + longest + 8, 0);
      std::copy_n(data, bytes, padded.data());
      data = padded.data();
    }
    if (longest > packer.key_bytes) {
      for (std::size_t i = 0; i < count; ++i)
        packer.pack(first + i, data + (bounds[i] - bounds[0]), bounds[i + 1] - bounds[i]);
      continue;
    }

    u64* const ids = packer.ids + 2 * first;
    u64* const text = packer.text + first * limbs;
    // The hash hides the wait for the next block's memory.
    const std::size_t ahead = first + 2 * BLOCK <= rows ? BLOCK : 0;
    for (std::size_t i = 0; i < count; ++i) {
      prefetch(values.data() + std::min<u64>(bounds[i] + 2 * bytes, values.size()));
      prefetch(ids + 2 * (i + ahead));
      prefetch(text + limbs * (i + ahead));
      const auto [low, high] =
          packer.hash(data + (bounds[i] - bounds[0]), bounds[i + 1] - bounds[i]);
      ids[2 * i] = low, ids[2 * i + 1] = high;
    }
    std::fill_n(text, count * limbs, 0);
    for (std::size_t at = 0; at <= longest; at += 7) {
      u64* limb = text + at / 7;
      for (std::size_t i = 0; i < count; ++i, limb += limbs) {
        const i64 left = static_cast<i64>(bounds[i + 1] - bounds[i] - at);
        const LimbEnd end = LIMB_ENDS[std::clamp<i64>(left, -1, 7) + 1];
        *limb = (load64(data + (bounds[i] - bounds[0]) + at) & end.kept) | end.marker;
      }
    }
  }
  return true;
}

}  // namespace turnstile::keys

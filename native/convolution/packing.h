// Takes packed keys apart. Twin: `Packing.unpack` in algorithms/convolution/_arithmetic/packing.py.
#pragma once
#include <cstddef>
#include <span>

#include "common/field.h"

namespace turnstile::convolution {

// One digit of a key, in a mixed radix. An extent of 2^64 is given as zero.
class Axis {
 public:
  Axis(u64 extent, u64 step, u64 first)
      : extent_(extent), reciprocal_(extent ? ~u64{0} / extent : 0), step_(step), first_(first) {}

  // Removes the lowest digit from `key`, and returns its index.
  u64 take(u64& key) const {
    const u64 quotient = wide_multiply(key, reciprocal_).high;  // Right, or one too small.
    const u64 rest = key - quotient * extent_, is_short = rest > extent_ - 1;
    key = quotient + is_short;
    return (rest - (extent_ & (0 - is_short))) * step_ + first_;
  }

 private:
  u64 extent_, reciprocal_, step_, first_;
};

// Writes a row of indices for each key. The rows start `stride` words apart.
static inline void unpack(std::span<const u64> keys, std::span<const Axis> axes, u64* indices,
                          std::size_t stride) {
  for (u64 key : keys) {
    for (std::size_t i = axes.size(); i--;) indices[i] = axes[i].take(key);
    indices += stride;
  }
}

}  // namespace turnstile::convolution

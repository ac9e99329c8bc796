#include <algorithm>

#include "convolution/shifts.h"

namespace turnstile::convolution::TURNSTILE_BACKEND {

void shift_and_add(std::span<const double> array, std::span<const u64> offsets,
                   const double* weights, u64 start, std::span<double> sums) {
  constexpr u64 BLOCK = 1024;  // It stays in the L1 cache while every copy is added to it.
  const u64 stop = start + sums.size();
  std::size_t first = 0;
  for (u64 low = start; low < stop; low += BLOCK) {
    const u64 high = std::min(low + BLOCK, stop);
    double* __restrict const block = sums.data() + (low - start);
    std::fill(block, block + (high - low), 0.0);
    while (first < offsets.size() && offsets[first] + array.size() <= low) ++first;
    for (std::size_t j = first; j < offsets.size() && offsets[j] < high;) {
      if (j + 4 <= offsets.size() && offsets[j + 3] <= low && offsets[j] + array.size() >= high) {
        // Four copies that cover the block share one pass over it.
        const double *const at = array.data(), w0 = weights[j], w1 = weights[j + 1],
                            w2 = weights[j + 2], w3 = weights[j + 3];
        const double *x0 = at + (low - offsets[j]), *x1 = at + (low - offsets[j + 1]),
                     *x2 = at + (low - offsets[j + 2]), *x3 = at + (low - offsets[j + 3]);
        for (u64 i = 0; i < high - low; ++i)
          block[i] = block[i] + w0 * x0[i] + w1 * x1[i] + w2 * x2[i] + w3 * x3[i];
        j += 4;
        continue;
      }
      const u64 from = std::max(low, offsets[j]);
      const u64 to = std::min<u64>(high, offsets[j] + array.size());
      const double *const x = array.data() + (from - offsets[j]), weight = weights[j++];
      for (u64 i = 0; i < to - from; ++i) block[from - low + i] += weight * x[i];
    }
  }
}

}  // namespace turnstile::convolution::TURNSTILE_BACKEND

// Sums of shifted copies of an array. Twin: algorithms/convolution/_engines/shifts.py.
#pragma once
#include <span>

#include "common/backend.h"

namespace turnstile::convolution {

// sums[i] = the sum of weights[j] * array[start + i - offsets[j]], in order of j. Offsets rise.
TURNSTILE_KERNEL(shift_and_add, void(std::span<const double> array, std::span<const u64> offsets,
                                     const double* weights, u64 start, std::span<double> sums));

}  // namespace turnstile::convolution

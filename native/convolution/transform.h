// Number-theoretic transforms and products of vectors. Twin:
// algorithms/convolution/_arithmetic/transform.py.
//
// A size is a power of two, at least MIN_SIZE. Spectra are in bit-reversed order: block j of any
// level is split with roots[j], and its halves are the blocks 2j and 2j + 1 of the next level.
#pragma once
#include "common/backend.h"
#include "convolution/modulus.h"

namespace turnstile::convolution {

constexpr size_t MIN_SIZE = 32;

// Writes the spectrum of `count` values, padded with zeros to `size`.
TURNSTILE_KERNEL(forward, void(const u64* values, size_t count, u64* spectrum, size_t size,
                               const u64* roots, Modulus m));

// Undoes `forward` in place, given the inverses of its roots and of the size.
TURNSTILE_KERNEL(inverse, void(u64* data, size_t size, const u64* roots, u64 scale, Modulus m));

// out[i] = a[i] * b[i * step] + c[i], where `step` is 0 or 1 and a null `c` is zero.
TURNSTILE_KERNEL(multiply_add, void(const u64* a, const u64* b, size_t step, const u64* c, u64* out,
                                    size_t count, Modulus m));

}  // namespace turnstile::convolution

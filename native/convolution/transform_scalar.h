// The transforms in plain C++, for transform.simd.cpp.
#pragma once
#include <algorithm>

#include "convolution/transform.h"

namespace turnstile::convolution::TURNSTILE_BACKEND {
namespace {

void split(u64* data, size_t size, size_t block, const u64* roots, Modulus m) {
  const size_t half = size / 2;
  const u64 root = roots[block];
  for (size_t i = 0; i < half; ++i) {
    const u64 low = data[i], high = multiply(data[half + i], root, m);
    data[i] = add(low, high, m);
    data[half + i] = subtract(low, high, m);
  }
  if (half == 1) return;
  split(data, half, 2 * block, roots, m);
  split(data + half, half, 2 * block + 1, roots, m);
}

void join(u64* data, size_t size, size_t block, const u64* roots, Modulus m) {
  const size_t half = size / 2;
  if (half > 1) {
    join(data, half, 2 * block, roots, m);
    join(data + half, half, 2 * block + 1, roots, m);
  }
  const u64 root = roots[block];
  for (size_t i = 0; i < half; ++i) {
    const u64 low = data[i], high = data[half + i];
    data[i] = add(low, high, m);
    data[half + i] = multiply(subtract(low, high, m), root, m);
  }
}

}  // namespace

void multiply_add(const u64* a, const u64* b, size_t step, const u64* c, u64* out, size_t count,
                  Modulus m) {
  for (size_t i = 0; i < count; ++i) out[i] = add(multiply(a[i], b[i * step], m), c ? c[i] : 0, m);
}

void forward(const u64* values, size_t count, u64* spectrum, size_t size, const u64* roots,
             Modulus m) {
  std::fill(std::copy_n(values, count, spectrum), spectrum + size, 0);
  split(spectrum, size, 0, roots, m);
}

void inverse(u64* data, size_t size, const u64* roots, u64 scale, Modulus m) {
  join(data, size, 0, roots, m);
  multiply_add(data, &scale, 0, nullptr, data, size, m);
}

}  // namespace turnstile::convolution::TURNSTILE_BACKEND

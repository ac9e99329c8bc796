// XXH3-128 with a seed, after Yann Collet's "xxHash fast digest algorithm".
// Twin: sketches/hashing/_digest.py.
#pragma once
#include "keys/bytes.h"

namespace turnstile::keys {

class Xxh3 {
 public:
  struct Digest {
    u64 low, high;
  };

  explicit Xxh3(u64 seed) : seed_(seed) {
    for (std::size_t i = 0; i < SECRET_SIZE; i += 16) {
      store64(seeded_ + i, secret(i) + seed);
      store64(seeded_ + i + 8, secret(i + 8) - seed);
    }
  }

  Digest operator()(const u8* data, std::size_t size) const {
    if (size > 16) return size <= 240 ? medium(data, size) : large(data, size);
    if (size > 8) return up_to_16(data, size);
    if (size > 3) return up_to_8(data, size);
    if (size > 0) return up_to_3(data, static_cast<u32>(size));
    return {avalanche64(seed_ ^ secret(64) ^ secret(72)),
            avalanche64(seed_ ^ secret(80) ^ secret(88))};
  }

 private:
  static constexpr u64 P32_1 = 0x9E3779B1, P32_2 = 0x85EBCA77, P32_3 = 0xC2B2AE3D;
  static constexpr u64 P64_1 = 0x9E3779B185EBCA87, P64_2 = 0xC2B2AE3D27D4EB4F,
                       P64_3 = 0x165667B19E3779F9, P64_4 = 0x85EBCA77C2B2AE63,
                       P64_5 = 0x27D4EB2F165667C5;
  static constexpr u64 MX1 = 0x165667919E3779F9, MX2 = 0x9FB21C651E98DF25;
  static constexpr std::size_t SECRET_SIZE = 192, STRIPE = 64, STRIPES_PER_BLOCK = 16;
  static constexpr u8 SECRET[SECRET_SIZE] = {
      0xb8, 0xfe, 0x6c, 0x39, 0x23, 0xa4, 0x4b, 0xbe, 0x7c, 0x01, 0x81, 0x2c, 0xf7, 0x21, 0xad,
      0x1c, 0xde, 0xd4, 0x6d, 0xe9, 0x83, 0x90, 0x97, 0xdb, 0x72, 0x40, 0xa4, 0xa4, 0xb7, 0xb3,
      0x67, 0x1f, 0xcb, 0x79, 0xe6, 0x4e, 0xcc, 0xc0, 0xe5, 0x78, 0x82, 0x5a, 0xd0, 0x7d, 0xcc,
      0xff, 0x72, 0x21, 0xb8, 0x08, 0x46, 0x74, 0xf7, 0x43, 0x24, 0x8e, 0xe0, 0x35, 0x90, 0xe6,
      0x81, 0x3a, 0x26, 0x4c, 0x3c, 0x28, 0x52, 0xbb, 0x91, 0xc3, 0x00, 0xcb, 0x88, 0xd0, 0x65,
      0x8b, 0x1b, 0x53, 0x2e, 0xa3, 0x71, 0x64, 0x48, 0x97, 0xa2, 0x0d, 0xf9, 0x4e, 0x38, 0x19,
      0xef, 0x46, 0xa9, 0xde, 0xac, 0xd8, 0xa8, 0xfa, 0x76, 0x3f, 0xe3, 0x9c, 0x34, 0x3f, 0xf9,
      0xdc, 0xbb, 0xc7, 0xc7, 0x0b, 0x4f, 0x1d, 0x8a, 0x51, 0xe0, 0x4b, 0xcd, 0xb4, 0x59, 0x31,
      0xc8, 0x9f, 0x7e, 0xc9, 0xd9, 0x78, 0x73, 0x64, 0xea, 0xc5, 0xac, 0x83, 0x34, 0xd3, 0xeb,
      0xc3, 0xc5, 0x81, 0xa0, 0xff, 0xfa, 0x13, 0x63, 0xeb, 0x17, 0x0d, 0xdd, 0x51, 0xb7, 0xf0,
      0xda, 0x49, 0xd3, 0x16, 0x55, 0x26, 0x29, 0xd4, 0x68, 0x9e, 0x2b, 0x16, 0xbe, 0x58, 0x7d,
      0x47, 0xa1, 0xfc, 0x8f, 0xf8, 0xb8, 0xd1, 0x7a, 0xd0, 0x31, 0xce, 0x45, 0xcb, 0x3a, 0x8f,
      0x95, 0x16, 0x04, 0x28, 0xaf, 0xd7, 0xfb, 0xca, 0xbb, 0x4b, 0x40, 0x7e,
  };

  static u64 secret(std::size_t at) { return load64(SECRET + at); }
  static u64 xorshift(u64 x, int by) { return x ^ x >> by; }
  static u64 avalanche(u64 x) { return xorshift(xorshift(x, 37) * MX1, 32); }
  static u64 avalanche64(u64 x) {
    return xorshift(xorshift(xorshift(x, 33) * P64_2, 29) * P64_3, 32);
  }

  static u64 folded_product(u64 a, u64 b) {
    const Product product = wide_multiply(a, b);
    return product.low ^ product.high;
  }

  Digest up_to_3(const u8* data, u32 size) const {
    const u32 word =
        u32{data[size - 1]} | size << 8 | u32{data[0]} << 16 | u32{data[size / 2]} << 24;
    const u64 low_key = (load32(SECRET) ^ load32(SECRET + 4)) + seed_;
    const u64 high_key = (load32(SECRET + 8) ^ load32(SECRET + 12)) - seed_;
    return {avalanche64(low_key ^ word), avalanche64(high_key ^ std::rotl(swap32(word), 13))};
  }

  Digest up_to_8(const u8* data, std::size_t size) const {
    const u64 key =
        (secret(16) ^ secret(24)) + (seed_ ^ u64{swap32(static_cast<u32>(seed_))} << 32);
    const u64 word = load32(data) | u64{load32(data + size - 4)} << 32;
    const Product product = wide_multiply(key ^ word, P64_1 + 4 * size);
    const u64 high = product.high + 2 * product.low;
    return {xorshift(xorshift(product.low ^ high >> 3, 35) * MX2, 28), avalanche(high)};
  }

  Digest up_to_16(const u8* data, std::size_t size) const {
    const u64 last = load64(data + size - 8);
    const Product first =
        wide_multiply(((secret(32) ^ secret(40)) - seed_) ^ load64(data) ^ last, P64_1);
    const u64 keyed = ((secret(48) ^ secret(56)) + seed_) ^ last;
    const u64 high = first.high + keyed + (keyed & 0xFFFFFFFF) * (P32_2 - 1);
    const Product second = wide_multiply((first.low + (u64{size - 1} << 54)) ^ swap64(high), P64_2);
    return {avalanche(second.low), avalanche(second.high + high * P64_2)};
  }

  static u64 mix(u64 sum, const u8* own, const u8* other, std::size_t at, u64 seed) {
    sum += folded_product(load64(own) ^ (secret(at) + seed),
                          load64(own + 8) ^ (secret(at + 8) - seed));
    return sum ^ (load64(other) + load64(other + 8));
  }

  static Digest mix_pair(Digest sums, const u8* a, const u8* b, std::size_t at, u64 seed) {
    return {mix(sums.low, a, b, at, seed), mix(sums.high, b, a, at + 16, seed)};
  }

  Digest medium(const u8* data, std::size_t size) const {
    Digest sums{size * P64_1, 0};
    const u8* end = data + size;
    if (size <= 128) {
      for (std::size_t i = (size + 31) / 32; i-- > 0;)
        sums = mix_pair(sums, data + 16 * i, end - 16 * (i + 1), 32 * i, seed_);
    } else {
      for (std::size_t at = 0; at < 128; at += 32)
        sums = mix_pair(sums, data + at, data + at + 16, at, seed_);
      sums = {avalanche(sums.low), avalanche(sums.high)};
      for (std::size_t at = 128; at + 32 <= size; at += 32)
        sums = mix_pair(sums, data + at, data + at + 16, at - 125, seed_);
      sums = mix_pair(sums, end - 16, end - 32, 103, 0 - seed_);
    }
    return {avalanche(sums.low + sums.high),
            0 - avalanche(sums.low * P64_1 + sums.high * P64_4 + (size - seed_) * P64_2)};
  }

  void accumulate(u64* lanes, const u8* stripe, std::size_t at) const {
    for (std::size_t i = 0; i < 8; ++i) {
      const u64 keyed = load64(stripe + 8 * i) ^ load64(seeded_ + at + 8 * i);
      lanes[i] += load64(stripe + 8 * (i ^ 1)) + (keyed & 0xFFFFFFFF) * (keyed >> 32);
    }
  }

  u64 merge(const u64* lanes, u64 sum, std::size_t at) const {
    for (std::size_t i = 0; i < 8; i += 2, at += 16)
      sum +=
          folded_product(lanes[i] ^ load64(seeded_ + at), lanes[i + 1] ^ load64(seeded_ + at + 8));
    return avalanche(sum);
  }

  Digest large(const u8* data, std::size_t size) const {
    u64 lanes[8] = {P32_3, P64_1, P64_2, P64_3, P64_4, P32_2, P64_5, P32_1};
    for (std::size_t stripe = 0; stripe < (size - 1) / STRIPE; ++stripe) {
      const std::size_t place = stripe % STRIPES_PER_BLOCK;
      accumulate(lanes, data + STRIPE * stripe, 8 * place);
      if (place + 1 < STRIPES_PER_BLOCK) continue;
      for (std::size_t i = 0; i < 8; ++i)
        lanes[i] =
            (xorshift(lanes[i], 47) ^ load64(seeded_ + SECRET_SIZE - STRIPE + 8 * i)) * P32_1;
    }
    accumulate(lanes, data + size - STRIPE, SECRET_SIZE - 71);
    return {merge(lanes, size * P64_1, 11), merge(lanes, ~(size * P64_2), SECRET_SIZE - 75)};
  }

  u64 seed_;
  u8 seeded_[SECRET_SIZE];
};

}  // namespace turnstile::keys

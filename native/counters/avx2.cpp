// The hashing of both sketches, several keys at a time.
#include "common/avx2.h"
#include "counters/permutation.h"
#include "counters/scaled.h"

namespace turnstile::counters {

void permute_avx2(const Permutation& shuffle, u64* values, std::size_t size) {
  permute(shuffle, values, size);
}

void find_buckets_avx2(const u64* states, const u64* words, u64 mask, u64 secret, u32 width,
                       u32 size, u64* buckets) {
  using namespace avx2;
  u32 i = 0;
  for (; i + 4 <= size; i += 4) {
    const Vector prefix =
        _mm256_xor_si256(load(states + i), _mm256_and_si256(load(words + i), splat(mask)));
    const Vector top = _mm256_srli_epi64(avx2::mix(_mm256_xor_si256(prefix, splat(secret))), 32);
    store(buckets + i, _mm256_srli_epi64(_mm256_mul_epu32(top, splat(width)), 32));
  }
  find_buckets_portable(states + i, words + i, mask, secret, width, size - i, buckets + i);
}

}  // namespace turnstile::counters

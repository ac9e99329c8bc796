// Which backends this processor can run.
#pragma once
#include <iterator>

#include "common/backend.h"

namespace turnstile {

// How many of BACKENDS, from the first. Every processor with AVX2 and BMI2 has BMI1 and LZCNT.
static inline std::size_t usable_backends() {
#if !defined(TURNSTILE_X86)
  return std::size(BACKENDS);
#elif defined(_MSC_VER)
  int basic[4], extended[4];
  __cpuid(basic, 0);
  if (basic[0] < 7) return 1;
  __cpuid(basic, 1);
  __cpuidex(extended, 7, 0);
  const auto has = [](u64 bits, u64 wanted) { return (bits & wanted) == wanted; };
  constexpr u64 FMA = 1 << 12, XGETBV = 1 << 27, AVX2_BMI2 = 1 << 5 | 1 << 8;
  constexpr u64 AVX512_F_DQ_CD_BW_VL = 0xD0030000, SAVES_256 = 0x06, SAVES_512 = 0xE6;
  if (!has(basic[2], FMA | XGETBV) || !has(extended[1], AVX2_BMI2) || !has(_xgetbv(0), SAVES_256))
    return 1;
  return has(extended[1], AVX512_F_DQ_CD_BW_VL) && has(_xgetbv(0), SAVES_512) ? 3 : 2;
#else
  if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma") ||
      !__builtin_cpu_supports("bmi2"))
    return 1;
  const bool avx512 = __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
                      __builtin_cpu_supports("avx512cd") && __builtin_cpu_supports("avx512bw") &&
                      __builtin_cpu_supports("avx512vl");
  return avx512 ? 3 : 2;
#endif
}

}  // namespace turnstile

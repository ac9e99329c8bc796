// Whether this processor can run the files named *avx2.cpp.
#pragma once
#ifdef _MSC_VER
#include <intrin.h>
#endif

namespace turnstile {

// Every processor with AVX2 and BMI2 also has BMI1 and LZCNT.
static inline bool has_avx2() {
#ifndef TURNSTILE_AVX2
  return false;
#elif defined(_MSC_VER)
  int basic[4], extended[4];
  __cpuid(basic, 0);
  if (basic[0] < 7) return false;
  __cpuid(basic, 1);
  __cpuidex(extended, 7, 0);
  const bool system_saves_vectors = (basic[2] >> 27 & 1) && (_xgetbv(0) & 6) == 6;
  const bool fma = basic[2] >> 12 & 1, avx2 = extended[1] >> 5 & 1, bmi2 = extended[1] >> 8 & 1;
  return system_saves_vectors && fma && avx2 && bmi2;
#else
  return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") &&
         __builtin_cpu_supports("bmi2");
#endif
}

}  // namespace turnstile

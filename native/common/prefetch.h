// A hint that memory will be used soon.
#pragma once
#ifdef _MSC_VER
#include <intrin.h>
#endif

namespace turnstile {

// The address need not be valid.
static inline void prefetch([[maybe_unused]] const void* at) {
#if defined(__GNUC__)
  __builtin_prefetch(at);
#elif defined(_M_X64)
  _mm_prefetch(static_cast<const char*>(at), _MM_HINT_T0);
#endif
}

}  // namespace turnstile

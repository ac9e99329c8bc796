// The table that chooses among a kernel's builds at run time.
//
// A file named *.simd.cpp is compiled once for each backend, with TURNSTILE_BACKEND as its name:
//
//   // sums.h, in namespace turnstile::sums
//   TURNSTILE_KERNEL(total, u64(const u64* values, std::size_t size));
//   // total.simd.cpp, which includes sums.h and common/vector.h
//   namespace turnstile::sums::TURNSTILE_BACKEND {
//   u64 total(const u64* values, std::size_t size) { ... }
//   }
//
// `sums::total(values, size)` then runs the active backend's build.
#pragma once
#include <type_traits>

#include "common/field.h"

namespace turnstile {

// This architecture's backends, each faster than the one before.
#if defined(TURNSTILE_X86)
#define TURNSTILE_EACH_BACKEND(X, ...) \
  X(portable, __VA_ARGS__) X(avx2, __VA_ARGS__) X(avx512, __VA_ARGS__)
#elif defined(TURNSTILE_ARM)
#define TURNSTILE_EACH_BACKEND(X, ...) X(portable, __VA_ARGS__) X(neon, __VA_ARGS__)
#else
#define TURNSTILE_EACH_BACKEND(X, ...) X(portable, __VA_ARGS__)
#endif

#define TURNSTILE_NAME_OF(backend, ...) #backend,
constexpr const char* BACKENDS[] = {TURNSTILE_EACH_BACKEND(TURNSTILE_NAME_OF, )};

// The active one's index, which sketches/_shared/backend.py keeps. TURNSTILE_MODULE defines this.
extern const u8* active_backend;

template <typename Signature>
struct Kernel;

template <typename Result, typename... Arguments>
struct Kernel<Result(Arguments...)> {
  Result (*builds[std::extent_v<decltype(BACKENDS)>])(Arguments...);

  Result operator()(Arguments... arguments) const { return builds[*active_backend](arguments...); }
};

#define TURNSTILE_DECLARE_BUILD(backend, name, ...) \
  namespace backend {                               \
  std::type_identity_t<__VA_ARGS__> name;           \
  }
#define TURNSTILE_POINT_TO_BUILD(backend, name) backend::name,
#define TURNSTILE_KERNEL(name, ...)                                  \
  TURNSTILE_EACH_BACKEND(TURNSTILE_DECLARE_BUILD, name, __VA_ARGS__) \
  constexpr ::turnstile::Kernel<__VA_ARGS__> name {                  \
    {                                                                \
      TURNSTILE_EACH_BACKEND(TURNSTILE_POINT_TO_BUILD, name)         \
    }                                                                \
  }

}  // namespace turnstile

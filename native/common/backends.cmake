# The backends of the target's architecture, as backend.h lists them, and how each is compiled.
get_filename_component(TURNSTILE_NATIVE ${CMAKE_CURRENT_LIST_DIR} DIRECTORY)

include(CheckCXXSourceCompiles)
check_cxx_source_compiles("
#if !defined(__x86_64__) && !defined(_M_X64) || defined(_M_ARM64EC)
#error
#endif
int main() {}" TURNSTILE_X86)
check_cxx_source_compiles("
#if !defined(__AARCH64EL__) || defined(_MSC_VER)
#error
#endif
int main() {}" TURNSTILE_ARM)

if(TURNSTILE_X86)
  set(TURNSTILE_ARCHITECTURE TURNSTILE_X86)
  set(TURNSTILE_BACKENDS portable avx2 avx512)
elseif(TURNSTILE_ARM)
  set(TURNSTILE_ARCHITECTURE TURNSTILE_ARM)
  set(TURNSTILE_BACKENDS portable neon)
else()
  set(TURNSTILE_BACKENDS portable)
endif()

if(MSVC)
  set(TURNSTILE_FLAGS /Zc:preprocessor)
  set(TURNSTILE_FLAGS_avx2 /arch:AVX2)
  set(TURNSTILE_FLAGS_avx512 /arch:AVX512)
else()
  # Fusing a multiply and an add unasked would round differently from the other backends.
  set(TURNSTILE_FLAGS -Wall -ffp-contract=off)
  set(TURNSTILE_FLAGS_avx2 -mavx2 -mfma -mbmi -mbmi2 -mlzcnt)
  set(TURNSTILE_FLAGS_avx512 ${TURNSTILE_FLAGS_avx2}
    -mavx512f -mavx512dq -mavx512cd -mavx512bw -mavx512vl -mprefer-vector-width=256)
endif()

# Adds sources, named from native/, to a target: each *.simd.cpp once for each backend.
#
# An inline function, such as std::min, is emitted by every object that calls it, and the linker
# keeps the first. So objects go in rising order of what they need of the processor, and a caller
# never gets a copy that needs more than the caller does.
function(turnstile_sources target)
  target_include_directories(${target} PRIVATE ${TURNSTILE_NATIVE})
  target_compile_options(${target} PRIVATE ${TURNSTILE_FLAGS})
  target_compile_definitions(${target} PRIVATE ${TURNSTILE_ARCHITECTURE})
  foreach(source ${ARGN})
    if(NOT source MATCHES "\\.simd\\.cpp$")
      target_sources(${target} PRIVATE ${TURNSTILE_NATIVE}/${source})
    endif()
  endforeach()
  foreach(backend ${TURNSTILE_BACKENDS})
    string(TOUPPER ${backend} upper)
    foreach(source ${ARGN})
      if(source MATCHES "\\.simd\\.cpp$")
        set(build ${CMAKE_CURRENT_BINARY_DIR}/${backend}/${source})
        file(CONFIGURE OUTPUT ${build} CONTENT "#include <@source@>\n" @ONLY)
        target_sources(${target} PRIVATE ${build})
        set_source_files_properties(${build} PROPERTIES
          COMPILE_OPTIONS "${TURNSTILE_FLAGS_${backend}}"
          COMPILE_DEFINITIONS "TURNSTILE_BACKEND=${backend};TURNSTILE_BUILD_${upper}")
      endif()
    endforeach()
  endforeach()
endfunction()

cmake_minimum_required(VERSION 3.20)
project(turnstile_sketches LANGUAGES NONE)

include(CheckLanguage)
check_language(CXX)
if(NOT CMAKE_CXX_COMPILER)
  message(WARNING "No C++ compiler was found: installing the slower NumPy backend alone.")
  return()
endif()
enable_language(CXX)
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)

option(TURNSTILE_SANITIZE "Build with AddressSanitizer and UBSan" OFF)

find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(nanobind CONFIG REQUIRED)

include(CheckCXXSourceCompiles)
check_cxx_source_compiles("
#if !defined(__x86_64__) && !defined(_M_X64)
#error
#endif
int main() {}" TURNSTILE_X86)

# Builds the calling folder's sources as the module `_native` of the package at `destination`.
# Only files named *avx2.cpp get AVX2 code generation, so the rest runs on any processor.
function(turnstile_extension target destination)
  file(GLOB sources CONFIGURE_DEPENDS *.cpp)
  file(GLOB avx2_sources CONFIGURE_DEPENDS *avx2.cpp)
  if(avx2_sources AND NOT TURNSTILE_X86)
    list(REMOVE_ITEM sources ${avx2_sources})
  endif()
  nanobind_add_module(${target} NOMINSIZE NB_DOMAIN turnstile ${sources})
  set_target_properties(${target} PROPERTIES OUTPUT_NAME _native)
  target_include_directories(${target} PRIVATE ${PROJECT_SOURCE_DIR}/native)
  if(MSVC)
    set(avx2_flags /arch:AVX2)
  else()
    set(avx2_flags -mavx2 -mfma -mbmi -mbmi2 -mlzcnt)
    # Fusing a multiply and an add unasked would round differently from the other backends.
    target_compile_options(${target} PRIVATE -Wall -ffp-contract=off)
  endif()
  if(TURNSTILE_X86)
    target_compile_definitions(${target} PRIVATE TURNSTILE_AVX2)
    set_source_files_properties(${avx2_sources} PROPERTIES COMPILE_OPTIONS "${avx2_flags}")
  endif()
  if(TURNSTILE_SANITIZE)
    set(sanitize -fsanitize=address,undefined -fno-sanitize-recover=all)
    target_compile_options(${target} PRIVATE ${sanitize} -g1 -O1 -fno-omit-frame-pointer)
    target_link_options(${target} PRIVATE ${sanitize})
  endif()
  install(TARGETS ${target} LIBRARY DESTINATION ${destination})
endfunction()

file(GLOB extensions CONFIGURE_DEPENDS native/*/CMakeLists.txt)
foreach(extension ${extensions})
  get_filename_component(folder ${extension} DIRECTORY)
  add_subdirectory(${folder})
endforeach()

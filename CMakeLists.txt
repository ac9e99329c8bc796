cmake_minimum_required(VERSION 3.20)
project(turnstile_sketches LANGUAGES NONE)

include(CheckLanguage)
check_language(CXX)
if(NOT CMAKE_CXX_COMPILER)
  message(WARNING "No C++ compiler was found: installing the slower NumPy backend alone.")
  return()
endif()
enable_language(CXX)
if(NOT cxx_std_20 IN_LIST CMAKE_CXX_COMPILE_FEATURES)
  message(WARNING "The C++ compiler lacks C++20: installing the slower NumPy backend alone.")
  return()
endif()
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)

# Some compilers take the flag for C++20 and lack parts of its library.
include(CheckCXXSourceCompiles)
check_cxx_source_compiles("
#include <bit>
#include <charconv>
#include <span>
#include <type_traits>
int main() {
  char text[32];
  std::type_identity_t<std::span<char>> room(text);
  std::to_chars(text, text + room.size(), 0.5, std::chars_format::scientific);
  return std::countl_zero(std::bit_cast<unsigned>(1.0f));
}" TURNSTILE_CXX20)
if(NOT TURNSTILE_CXX20)
  message(WARNING "The C++ library lacks C++20: installing the slower NumPy backend alone.")
  return()
endif()

option(TURNSTILE_SANITIZE "Build with AddressSanitizer and UBSan" OFF)

include(native/common/backends.cmake)

find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(nanobind CONFIG REQUIRED)

# Builds the calling folder's sources as the module `_native` of the package at `destination`.
# Further arguments are sources from other folders, such as cells/add.cpp.
function(turnstile_extension target destination)
  file(GLOB sources CONFIGURE_DEPENDS RELATIVE ${PROJECT_SOURCE_DIR}/native *.cpp)
  nanobind_add_module(${target} NOMINSIZE NB_DOMAIN turnstile)
  turnstile_sources(${target} ${sources} ${ARGN})
  set_target_properties(${target} PROPERTIES OUTPUT_NAME _native)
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

// What the bindings of every extension share.
#pragma once
#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>

#include <stdexcept>

#include "common/backend.h"

namespace turnstile {

namespace nb = nanobind;

template <typename T, int Dimensions = 1>
using Array = nb::ndarray<T, nb::ndim<Dimensions>, nb::c_contig, nb::device::cpu>;

static inline void require(bool condition, const char* message) {
  if (!condition) throw std::invalid_argument(message);
}

// The byte in which Python keeps its choice of backend. Its buffer is held for good.
static inline const u8* shared_backend() {
  const nb::object choice = nb::module_::import_("sketches._shared.backend").attr("NATIVE_CHOICE");
  Py_buffer buffer;
  if (PyObject_GetBuffer(choice.ptr(), &buffer, PyBUF_SIMPLE) != 0) throw nb::python_error();
  return static_cast<const u8*>(buffer.buf);
}

}  // namespace turnstile

// Starts the definition of an extension module whose kernels follow the active backend.
#define TURNSTILE_MODULE(module)                                                         \
  const turnstile::u8* turnstile::active_backend;                                        \
  static void define_module(nanobind::module_&);                                         \
  NB_MODULE(_native, created) {                                                          \
    nanobind::set_leak_warnings(false); /* a sketch that is alive at exit is no fault */ \
    turnstile::active_backend = turnstile::shared_backend();                             \
    define_module(created);                                                              \
  }                                                                                      \
  static void define_module(nanobind::module_& module)

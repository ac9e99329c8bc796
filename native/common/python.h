// What the bindings of every extension share.
#pragma once
#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>

#include <stdexcept>

#include "common/field.h"

namespace turnstile {

namespace nb = nanobind;

template <typename T, int Dimensions = 1>
using Array = nb::ndarray<T, nb::ndim<Dimensions>, nb::c_contig, nb::device::cpu>;

static inline void require(bool condition, const char* message) {
  if (!condition) throw std::invalid_argument(message);
}

// Runs `change(+1)` without the GIL. If a signal handler then raises, as Ctrl-C does, takes the
// change back with `change(-1)`, so that a call which raises has changed nothing.
template <typename Change>
static void all_or_nothing(Change change) {
  {
    nb::gil_scoped_release released;
    change(+1);
  }
  if (PyErr_CheckSignals() == 0) return;
  change(-1);
  throw nb::python_error();
}

}  // namespace turnstile

// The bindings for integers of several words.
#include "convolution/limbs.h"

#include <bit>
#include <memory>

#include "convolution/bindings.h"

namespace turnstile::convolution {
namespace {

static_assert(std::endian::native == std::endian::little, "words are read as bytes, lowest first");

using Words = Array<const u64, 2>;

// Row i of `sums` is the sum over j of weights(j, i) times row j of `constants`.
void weighted_sums(Words weights, Words constants, Array<u64, 2> sums) {
  const size_t count = sums.shape(0), words = sums.shape(1), terms = weights.shape(0);
  require(weights.shape(1) == count && constants.shape(0) == terms && constants.shape(1) == words,
          "the shapes differ");
  const nb::gil_scoped_release released;
  const u64 *const weight = weights.data(), *const constant = constants.data();
  u64* sum = sums.data();
  std::fill_n(sum, count * words, 0);
  for (size_t i = 0; i < count; ++i, sum += words)
    for (size_t j = 0; j < terms; ++j)
      add_multiple(sum, constant + j * words, words, weight[j * count + i]);
}

void join_rows(Words limbs, size_t width, Array<u64, 2> joined) {
  const size_t rows = joined.shape(0), size = joined.shape(1), words = limbs.shape(1);
  require(rows && limbs.shape(0) % rows == 0, "the limbs do not divide evenly");
  require(width >= 1 && width <= 7 && words >= 1 && words <= 3, "no such size of limb");
  const nb::gil_scoped_release released;
  const size_t count = limbs.shape(0) / rows;
  for (size_t i = 0; i < rows; ++i)
    join_limbs(limbs.data() + i * count * words, count, words, width, joined.data() + i * size,
               size);
}

PyObject* to_python(const u64* words, size_t count) {
  while (count > 1 && words[count - 1] == sign_of(words[count - 2])) --count;
  if (count == 1) return PyLong_FromLongLong(static_cast<i64>(words[0]));
#if PY_VERSION_HEX >= 0x030D0000
  return PyLong_FromNativeBytes(words, 8 * count, Py_ASNATIVEBYTES_LITTLE_ENDIAN);
#else
  return _PyLong_FromByteArray(reinterpret_cast<const u8*>(words), 8 * count, 1, 1);
#endif
}

// Writes each row as a Python integer into `values`, a NumPy array of objects.
void fill_integers(Words rows, nb::handle values) {
  Py_buffer view;
  if (PyObject_GetBuffer(values.ptr(), &view, PyBUF_CONTIG | PyBUF_FORMAT) != 0)
    throw nb::python_error();
  const std::unique_ptr<Py_buffer, decltype(&PyBuffer_Release)> held(&view, PyBuffer_Release);
  const size_t count = rows.shape(0), words = rows.shape(1);
  require(
      std::strcmp(view.format, "O") == 0 && size_t(view.len) == count * sizeof(PyObject*) && words,
      "the values need an array of as many objects");
  PyObject** const items = static_cast<PyObject**>(view.buf);
  for (size_t i = 0; i < count; ++i) {
    PyObject* const number = to_python(rows.data() + i * words, words);
    if (!number) throw nb::python_error();
    Py_XSETREF(items[i], number);
  }
}

}  // namespace

void bind_limbs(nb::module_& module) {
  module.def("weighted_sums", weighted_sums);
  module.def("join_limbs", join_rows);
  module.def("fill_integers", fill_integers);
}

}  // namespace turnstile::convolution

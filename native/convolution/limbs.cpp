// The bindings for integers of several words.
#include "convolution/limbs.h"

#include <bit>
#include <memory>
#include <vector>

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

// Python's own conversion from bytes takes them one at a time, and several times as long.
class IntegerMaker {
 public:
  explicit IntegerMaker(size_t words) : size_(words + 1), digits_(64 * words / PyLong_SHIFT + 1) {}

  PyObject* operator()(const u64* words) {
    size_t count = size_.size() - 1;
    const u64 sign = sign_of(words[count - 1]);
    while (count > 1 && words[count - 1] == sign) --count;
    if (count == 1 && sign_of(words[0]) == sign)
      return PyLong_FromLongLong(static_cast<i64>(words[0]));
    u64 carry = sign & 1;
    for (size_t i = 0; i < count; ++i) carry &= !(size_[i] = (words[i] ^ sign) + carry);
    size_[count] = carry;
    const size_t bits =
        carry ? 64 * count + 1 : 64 * (count - 1) + std::bit_width(size_[count - 1]);
    const size_t length = (bits + PyLong_SHIFT - 1) / PyLong_SHIFT;
    const u8* const bytes = reinterpret_cast<const u8*>(size_.data());
    for (size_t i = 0, bit = 0; i < length; ++i, bit += PyLong_SHIFT) {
      u64 word = 1;  // The last digit of a power of 2^64 may start at the carry.
      if (bit < 64 * count) std::memcpy(&word, bytes + bit / 8, 8);
      digits_[i] = static_cast<digit>(word >> bit % 8) & PyLong_MASK;
    }
    return from_digits(sign != 0, static_cast<Py_ssize_t>(length));
  }

 private:
  std::vector<u64> size_;  // The absolute value.
  std::vector<digit> digits_;

  PyObject* from_digits(bool negative, Py_ssize_t length) {
#if PY_VERSION_HEX >= 0x030E0000
    void* digits;
    PyLongWriter* const writer = PyLongWriter_Create(negative, length, &digits);
    if (!writer) return nullptr;
    std::copy_n(digits_.data(), length, static_cast<digit*>(digits));
    return PyLongWriter_Finish(writer);
#elif PY_VERSION_HEX >= 0x030C0000
    return reinterpret_cast<PyObject*>(_PyLong_FromDigits(negative, length, digits_.data()));
#else
    PyLongObject* const number = _PyLong_New(length);
    if (!number) return nullptr;
    std::copy_n(digits_.data(), length, number->ob_digit);
    Py_SET_SIZE(number, negative ? -length : length);
    return reinterpret_cast<PyObject*>(number);
#endif
  }
};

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
  IntegerMaker make(words);
  PyObject** const items = static_cast<PyObject**>(view.buf);
  for (size_t i = 0; i < count; ++i) {
    PyObject* const number = make(rows.data() + i * words);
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

// The product of two small dicts of plain numbers, for algorithms/convolution/_products/small.py.
// Whatever is unusual is declined: Python alone converts other types and words refusals.
#include <algorithm>
#include <bit>
#include <cmath>
#include <vector>

#include "convolution/bindings.h"

namespace turnstile::convolution {
namespace {

constexpr size_t MAX_PAIRS = 1024, MAX_PARTS = 8;

struct Term {
  i64 index[MAX_PARTS];
  nb::object value;
  double nearest;
  i64 integer;  // If it fits.
};

// An index whose sum with another cannot overflow.
bool read_part(PyObject* part, i64& number) {
  if (!PyLong_CheckExact(part)) return false;
  int overflow;
  number = PyLong_AsLongLongAndOverflow(part, &overflow);
  return !overflow && number >= -(i64{1} << 62) && number < i64{1} << 62;
}

// The terms of both dicts, one after the other.
struct Inputs {
  std::vector<Term> terms;
  size_t parts = 0;  // Of a tuple, or 0 if the indices are integers.
  bool floats = false;
  double largest_integer = 0;

  bool read_index(PyObject* index, Term& term) {
    const size_t size = PyTuple_CheckExact(index) ? PyTuple_GET_SIZE(index) : 0;
    if (terms.size() == 1) parts = size;
    if (size != parts || parts > MAX_PARTS) return false;
    for (size_t i = 0; i < parts; ++i)
      if (!read_part(PyTuple_GET_ITEM(index, i), term.index[i])) return false;
    return parts || read_part(index, term.index[0]);
  }

  bool read_value(PyObject* value, Term& term) {
    term.value = nb::borrow(value);
    if (PyFloat_Check(value)) {
      floats = true, term.nearest = PyFloat_AS_DOUBLE(value);
      // In this range, a product and the error of its rounding are both normal floats.
      return !term.nearest ||
             (std::abs(term.nearest) > 0x1p-400 && std::abs(term.nearest) < 0x1p400);
    }
    if (!PyLong_CheckExact(value)) return false;
    int overflow;
    term.integer = PyLong_AsLongLongAndOverflow(value, &overflow);
    term.nearest = overflow ? PyLong_AsDouble(value) : static_cast<double>(term.integer);
    if (overflow && PyErr_Occurred()) return PyErr_Clear(), false;
    largest_integer = std::max(largest_integer, std::abs(term.nearest));
    return true;
  }

  // The largest size of a value, or NaN if the dict is declined.
  double read(PyObject* dict) {
    double largest = 0;
    PyObject *index, *value;
    for (Py_ssize_t at = 0; PyDict_Next(dict, &at, &index, &value);) {
      Term& term = terms.emplace_back();
      if (!read_index(index, term) || !read_value(value, term)) return NAN;
      largest = std::max(largest, std::abs(term.nearest));
    }
    return largest;
  }
};

struct Pair {
  i64 leading;  // The first part of the sum of the indices.
  const Term *a, *b;
};

// Each gives the exact sum of the products of a run of pairs.
i64 sum_of_integers(const Pair* pair, const Pair* end) {
  i64 sum = 0;
  for (; pair < end; ++pair) sum += pair->a->integer * pair->b->integer;
  return sum;
}

nb::object sum_of_objects(const Pair* pair, const Pair* end) {
  nb::object sum = pair->a->value * pair->b->value;
  while (++pair < end) sum = sum + pair->a->value * pair->b->value;
  return sum;
}

// Rounded once. Each product is split into its nearest float and the rest, for `math.fsum`.
double sum_of_floats(const Pair* pair, const Pair* end, nb::handle fsum) {
  if (end - pair == 1) return pair->a->nearest * pair->b->nearest;
  nb::list pieces;
  for (; pair < end; ++pair) {
    const double a = pair->a->nearest, b = pair->b->nearest;
    pieces.append(a * b), pieces.append(std::fma(a, b, -(a * b)));
  }
  return nb::cast<double>(fsum(pieces));
}

template <typename T>
nb::bytearray bytes_of(const std::vector<T>& items) {
  return nb::bytearray(items.data(), items.size() * sizeof(T));
}

// The bytes of the indices, their parts, the values as bytes or a list, and whether those are
// floats.
nb::object multiply_dicts(nb::handle a, nb::handle b, nb::handle fsum) {
  if (!PyDict_CheckExact(a.ptr()) || !PyDict_CheckExact(b.ptr())) return nb::none();
  const size_t rows = PyDict_GET_SIZE(a.ptr()), columns = PyDict_GET_SIZE(b.ptr());
  if (!rows || !columns || rows > MAX_PAIRS / columns) return nb::none();
  Inputs inputs;
  inputs.terms.reserve(rows + columns);
  double bound = inputs.read(a.ptr()) * std::min(rows, columns);
  if (!std::isnan(bound)) bound *= inputs.read(b.ptr());
  if (std::isnan(bound) || (inputs.floats && inputs.largest_integer >= 0x1p53)) return nb::none();
  const bool large = !inputs.floats && std::max(bound, inputs.largest_integer) >= 0x1p62;

  std::vector<Pair> pairs(rows * columns);
  const Term* const terms = inputs.terms.data();
  for (size_t i = 0, at = 0; i < rows; ++i)
    for (size_t j = rows; j < rows + columns; ++j)
      pairs[at++] = {terms[i].index[0] + terms[j].index[0], terms + i, terms + j};
  const size_t width = std::max<size_t>(inputs.parts, 1);
  const auto part = [](const Pair& pair, size_t i) { return pair.a->index[i] + pair.b->index[i]; };
  const auto before = [&](const Pair& x, const Pair& y) {
    if (x.leading != y.leading) return x.leading < y.leading;
    for (size_t i = 1; i < width; ++i)
      if (part(x, i) != part(y, i)) return part(x, i) < part(y, i);
    return false;
  };
  std::sort(pairs.begin(), pairs.end(), before);

  std::vector<i64> indices, words;
  indices.reserve(pairs.size() * width), words.reserve(pairs.size());
  nb::list objects;
  for (const Pair *run = pairs.data(), *const last = run + pairs.size(), *end; run < last;
       run = end) {
    for (end = run + 1; end < last && !before(*run, *end);) ++end;
    if (large) {
      const nb::object sum = sum_of_objects(run, end);
      if (PyObject_Not(sum.ptr())) continue;
      objects.append(sum);
    } else if (inputs.floats) {
      const double sum = sum_of_floats(run, end, fsum);
      if (!sum) continue;
      words.push_back(std::bit_cast<i64>(sum));
    } else {
      const i64 sum = sum_of_integers(run, end);
      if (!sum) continue;
      words.push_back(sum);
    }
    for (size_t i = 0; i < width; ++i) indices.push_back(part(*run, i));
  }
  const nb::object values = large ? nb::object(objects) : nb::object(bytes_of(words));
  return nb::make_tuple(bytes_of(indices), inputs.parts, values, inputs.floats);
}

}  // namespace

void bind_dicts(nb::module_& module) {
  module.def("multiply_dicts", multiply_dicts, nb::arg().none(), nb::arg().none(), nb::arg());
}

}  // namespace turnstile::convolution

// The bytes of keys that are plain Python objects. Whatever is not plain is left to Python, which
// alone converts other types and words refusals. Needs the GIL.
#pragma once
#include <vector>

#include "common/python.h"
#include "keys/format.h"

namespace turnstile::keys {

// Each `add` returns false for a value that it leaves to Python.
class KeyWriter {
 public:
  const u8* data() const { return buffer_.data(); }  // with SLACK readable bytes past the end
  std::size_t size() const { return size_; }
  void clear() { size_ = 0; }

  bool add_raw(const void* bytes, std::size_t size) {
    return end_at(std::copy_n(static_cast<const u8*>(bytes), size, room(size)));
  }

  bool add_bytes(PyObject* value) {
    if (!PyBytes_CheckExact(value)) return false;
    return add_raw(PyBytes_AS_STRING(value), PyBytes_GET_SIZE(value));
  }

  bool add_str(PyObject* value) {
    if (!PyUnicode_CheckExact(value)) return false;
    if (PyUnicode_IS_COMPACT_ASCII(value))
      return add_raw(PyUnicode_DATA(value), PyUnicode_GET_LENGTH(value));
    // Not PyUnicode_AsUTF8, which would leave a copy attached to each of the user's strings.
    const nb::object encoded = nb::steal(PyUnicode_AsUTF8String(value));
    if (encoded.is_valid()) return add_bytes(encoded.ptr());
    PyErr_Clear();
    return false;
  }

  // A tuple of `width` fields, or of any number if that is 0. Any other value is a row of one.
  bool add_row(PyObject* value, std::size_t width, PyObject* field_bytes) {
    if (!PyTuple_Check(value)) return width <= 1 && add_field(value);
    const std::size_t fields = PyTuple_GET_SIZE(value);
    if (fields == 0 || (width != 0 && fields != width)) return false;
    for (std::size_t i = 0; i < fields; ++i) {
      if (i > 0) add_byte(SEPARATOR);
      PyObject* const field = PyTuple_GET_ITEM(value, i);
      if (!add_field(field) && !add_converted(field, field_bytes)) return false;
    }
    return true;
  }

 private:
  u8* room(std::size_t bytes) {
    if (buffer_.size() < size_ + bytes + SLACK) buffer_.resize(2 * size_ + bytes + SLACK);
    return buffer_.data() + size_;
  }

  bool end_at(const u8* end) {
    size_ = end - buffer_.data();
    return true;
  }

  bool add_byte(u8 byte) {
    *room(1) = byte;
    ++size_;
    return true;
  }

  bool add_converted(PyObject* value, PyObject* convert) {
    const nb::object bytes = nb::steal(PyObject_CallOneArg(convert, value));
    if (bytes.is_valid()) return add_bytes(bytes.ptr());
    if (!PyErr_ExceptionMatches(PyExc_TypeError) && !PyErr_ExceptionMatches(PyExc_ValueError))
      throw nb::python_error();
    PyErr_Clear();
    return false;
  }

  bool add_field(PyObject* value) {
    if (PyLong_CheckExact(value)) {
      int overflow;
      const i64 number = PyLong_AsLongLongAndOverflow(value, &overflow);
      return !overflow && end_at(write_signed(room(SHORT_BYTES), number));
    }
    if (PyFloat_CheckExact(value))
      return end_at(write_float(room(FLOAT_BYTES), PyFloat_AS_DOUBLE(value)));
    if (PyBool_Check(value)) return end_at(write_bool(room(SHORT_BYTES), value == Py_True));
    if (value == Py_None) return add_byte(NULL_FIELD);
    if (!PyBytes_CheckExact(value)) return add_str(value);
    const std::size_t size = PyBytes_GET_SIZE(value);
    return end_at(
        write_hex(room(2 + 2 * size), reinterpret_cast<const u8*>(PyBytes_AS_STRING(value)), size));
  }

  std::vector<u8> buffer_;
  std::size_t size_ = 0;
};

}  // namespace turnstile::keys

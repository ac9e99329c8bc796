// Turns plain Python keys and deltas into rows. Whatever is not plainly valid is left to the
// codecs in sketches/_keys, which alone word refusals. Needs the GIL.
#pragma once
#include <cstring>

#include "common/python.h"
#include "core/arrow.h"
#include "core/rows.h"
#include "keys/edge.h"
#include "keys/objects.h"
#include "keys/packer.h"
#include "keys/uuid.h"

namespace turnstile::core {

struct Range {
  bool is_signed;
  u64 low, span;  // `low` is in two's complement

  bool holds(u64 word, bool word_is_signed) const {
    return (is_signed == word_is_signed || word >> 63 == 0) && word - low <= span;
  }
};

constexpr Range DELTAS{true, static_cast<u64>(-MAX_COUNT), 2 * MAX_COUNT};

// The values of a NumPy array of integers, in the machine's byte order.
class IntegerArray {
 public:
  explicit IntegerArray(PyObject* array) {
    held_ = PyObject_GetBuffer(array, &view_, PyBUF_RECORDS_RO) == 0;
    if (!held_) PyErr_Clear();
  }
  IntegerArray(const IntegerArray&) = delete;
  ~IntegerArray() {
    if (held_) PyBuffer_Release(&view_);
  }

  bool is_valid(int axes = 1) const {
    return held_ && view_.ndim == axes && view_.format[0] && !view_.format[1] &&
           std::strchr("bhilqBHILQ", view_.format[0]);
  }
  std::size_t size() const { return view_.shape[0]; }
  std::size_t columns() const { return view_.shape[1]; }

  // Writes each value `step` words after the last. False if any is out of range.
  bool read(Range range, u64* out, std::size_t step, int column = 0) const {
    const char* from = static_cast<const char*>(view_.buf);
    if (column) from += column * view_.strides[1];
    const auto copy = [&](auto type) { return copy_as<decltype(type)>(from, range, out, step); };
    const bool is_signed = view_.format[0] >= 'a';
    switch (view_.itemsize) {
      case 1:
        return is_signed ? copy(std::int8_t{}) : copy(u8{});
      case 2:
        return is_signed ? copy(std::int16_t{}) : copy(std::uint16_t{});
      case 4:
        return is_signed ? copy(std::int32_t{}) : copy(u32{});
      default:
        return is_signed ? copy(i64{}) : copy(u64{});
    }
  }

 private:
  template <typename T>
  bool copy_as(const char* from, Range range, u64* out, std::size_t step) const {
    const Py_ssize_t stride = view_.strides[0];
    bool held = true;
    for (std::size_t left = size(); left--; from += stride, out += step) {
      T value;
      std::memcpy(&value, from, sizeof value);
      *out = static_cast<u64>(value);
      held &= range.holds(*out, std::is_signed_v<T>);
    }
    return held;
  }

  Py_buffer view_;
  bool held_;
};

class KeyReader {
 public:
  // Numbered as in sketches/_keys/plain.py.
  enum class Form { None, Integer, Uuid, Str, Bytes, Row, Edge };

  KeyReader(std::size_t id_words, std::size_t text_limbs, std::size_t name_words, int form,
            bool is_signed, u64 low, u64 span, std::size_t key_bytes, u64 seed, std::size_t width,
            nb::object field_bytes)
      : id_words(id_words),
        name_words(name_words),
        words(id_words + text_limbs + name_words + 1),
        form_(static_cast<Form>(form)),
        range_{is_signed, low, span},
        width_(width),
        packer_{keys::Xxh3(seed), key_bytes, nullptr, nullptr},
        field_bytes_(field_bytes),
        array_(nb::module_::import_("numpy").attr("ndarray")),
        integer_(nb::module_::import_("numpy").attr("integer")),
        uuid_(nb::module_::import_("uuid").attr("UUID")) {
    const bool is_narrow = form_ == Form::Integer || form_ == Form::Edge;
    const bool has_text = !is_narrow && form_ != Form::Uuid;
    require(form_ == Form::None || (id_words == (is_narrow ? 1u : 2u) &&
                                    text_limbs == (has_text ? packer_.limbs() : 0)),
            "the keys do not fit the rows");
  }

  // Fills `rows` from the arguments of `update`, if they are plain and at most `most` keys.
  // `deltas` may be null. The `name_words` before each delta are left for the caller to fill.
  bool read(PyObject* keys, PyObject* deltas, std::size_t most, std::vector<u64>& rows,
            keys::KeyWriter& writer) const {
    if (form_ == Form::None) return false;
    if (form_ == Form::Edge) {
      if (!read_edges(keys, most, rows)) return false;
    } else if (is(keys, array_)) {
      if (!read_array(keys, most, rows)) return false;
    } else if (PyList_CheckExact(keys)) {
      const std::size_t size = PyList_GET_SIZE(keys);
      if (size > most) return false;
      rows.resize(size * words);
      for (std::size_t i = 0; i < size; ++i) {
        // Converting a field may run Python code, which may change the list.
        const nb::object key = nb::borrow(PyList_GET_ITEM(keys, i));
        if (!read_key(key.ptr(), &rows[i * words], writer) ||
            static_cast<std::size_t>(PyList_GET_SIZE(keys)) != size)
          return false;
      }
    } else if (!arrow_class(keys).empty()) {
      if (!read_arrow(keys, most, rows, writer)) return false;
    } else {
      rows.resize(words);
      if (!read_key(keys, rows.data(), writer)) return false;
    }
    return !rows.empty() && read_deltas(deltas, rows);
  }

  const std::size_t id_words, name_words, words;

 private:
  static bool is(PyObject* value, const nb::object& type) {
    return reinterpret_cast<PyObject*>(Py_TYPE(value)) == type.ptr();
  }

  bool read_array(PyObject* keys, std::size_t most, std::vector<u64>& rows) const {
    if (form_ != Form::Integer) return false;
    const IntegerArray array(keys);
    if (!array.is_valid() || array.size() > most) return false;
    rows.resize(array.size() * words);
    return array.read(range_, rows.data(), words);
  }

  bool read_arrow(PyObject* keys, std::size_t most, std::vector<u64>& rows,
                  keys::KeyWriter& writer) const {
    if (form_ == Form::Integer) {
      const nb::object array = with_numpy_integers(keys, most);
      return is(array.ptr(), array_) && read_array(array.ptr(), most, rows);
    }
    if (form_ != Form::Str && form_ != Form::Bytes) return false;
    std::string_view name = arrow_class(keys);
    const bool is_text = form_ == Form::Str, is_large = name.starts_with("Large");
    if (is_large) name.remove_prefix(std::strlen("Large"));
    if (name != (is_text ? "StringArray" : "BinaryArray") || !is_short_and_full(keys, most))
      return false;
    rows.resize(nb::len(keys) * words);
    const auto take = [&](std::size_t i, std::span<const char> key) {
      if (is_too_long(key.size()) || (is_text && !is_utf8(key))) return false;
      writer.clear();
      writer.add_raw(key.data(), key.size());
      pack(writer, &rows[i * words]);
      return true;
    };
    return is_large ? for_each_string<u64>(keys, take) : for_each_string<u32>(keys, take);
  }

  bool read_deltas(PyObject* deltas, std::vector<u64>& rows) const {
    const std::size_t size = rows.size() / words;
    u64* const out = &rows[words - 1];
    if (deltas && !arrow_class(deltas).empty()) {
      const nb::object array = with_numpy_integers(deltas, size);
      return is(array.ptr(), array_) && read_deltas(array.ptr(), rows);
    }
    if (deltas && is(deltas, array_)) {
      const IntegerArray array(deltas);
      return array.is_valid() && array.size() == size && array.read(DELTAS, out, words);
    }
    if (deltas && PyList_CheckExact(deltas)) {
      if (static_cast<std::size_t>(PyList_GET_SIZE(deltas)) != size) return false;
      for (std::size_t i = 0; i < size; ++i)
        if (!read_integer(PyList_GET_ITEM(deltas, i), DELTAS, out[i * words])) return false;
      return true;
    }
    u64 shared = 1;
    if (deltas && !read_integer(deltas, DELTAS, shared)) return false;
    for (std::size_t i = 0; i < size; ++i) out[i * words] = shared;
    return true;
  }

  bool read_key(PyObject* key, u64* row, keys::KeyWriter& writer) const {
    if (form_ == Form::Integer) return read_integer(key, range_, row[0]);
    if (form_ == Form::Uuid) return read_uuid(key, row);
    writer.clear();
    if (form_ == Form::Row) {
      // A named tuple is read by its names.
      if (PyTuple_Check(key) && !PyTuple_CheckExact(key)) return false;
      if (!writer.add_row(key, width_, field_bytes_.ptr())) return false;
    } else if (!(form_ == Form::Str ? writer.add_str(key) : writer.add_bytes(key)) ||
               is_too_long(writer.size())) {
      return false;
    }
    pack(writer, row);
    return true;
  }

  bool is_too_long(std::size_t bytes) const {
    return packer_.key_bytes && bytes > packer_.key_bytes;
  }

  void pack(const keys::KeyWriter& writer, u64* row) const {
    packer_.ids = row;
    packer_.text = row + 2;
    packer_.pack(0, writer.data(), writer.size());
  }

  bool read_integer(PyObject* value, Range range, u64& word) const {
    if (!PyLong_CheckExact(value)) {
      if (Py_TYPE(value)->tp_flags & Py_TPFLAGS_HEAPTYPE) return false;  // it could run Python code
      if (!PyObject_TypeCheck(value, reinterpret_cast<PyTypeObject*>(integer_.ptr()))) return false;
      const nb::object plain = nb::steal(PyNumber_Index(value));
      if (!plain.is_valid()) PyErr_Clear();
      return plain.is_valid() && read_integer(plain.ptr(), range, word);
    }
    int overflow;
    word = static_cast<u64>(PyLong_AsLongLongAndOverflow(value, &overflow));
    if (overflow <= 0) return !overflow && range.holds(word, true);
    word = PyLong_AsUnsignedLongLong(value);
    if (!PyErr_Occurred()) return range.holds(word, false);
    PyErr_Clear();
    return false;
  }

  // One edge, a list of them, or an array of two columns. None of this runs Python code.
  bool read_edges(PyObject* keys, std::size_t most, std::vector<u64>& rows) const {
    rows.resize(words);
    if (read_edge(keys, rows[0])) return true;
    if (PyList_CheckExact(keys)) {
      const std::size_t size = PyList_GET_SIZE(keys);
      if (size > most) return false;
      rows.resize(size * words);
      for (std::size_t i = 0; i < size; ++i)
        if (!read_edge(PyList_GET_ITEM(keys, i), rows[i * words])) return false;
      return true;
    }
    if (!is(keys, array_)) return false;
    const IntegerArray array(keys);
    if (!array.is_valid(2) || array.columns() != 2 || array.size() - 1 >= most) return false;
    rows.resize(array.size() * words);
    // The second ends wait where the deltas will go.
    if (!array.read(range_, &rows[0], words) || !array.read(range_, &rows[1], words, 1))
      return false;
    for (std::size_t i = 0; i < rows.size(); i += words)
      rows[i] = keys::edge_id(rows[i], rows[i + 1]);
    return true;
  }

  bool read_edge(PyObject* key, u64& id) const {
    u64 ends[2];
    if (PyTuple_CheckExact(key) || PyList_CheckExact(key)) {
      if (PySequence_Fast_GET_SIZE(key) != 2) return false;
      for (int side = 0; side < 2; ++side)
        if (!read_integer(PySequence_Fast_GET_ITEM(key, side), range_, ends[side])) return false;
    } else {
      if (!is(key, array_)) return false;
      const IntegerArray array(key);
      if (!array.is_valid() || array.size() != 2 || !array.read(range_, ends, 1)) return false;
    }
    id = keys::edge_id(ends[0], ends[1]);
    return true;
  }

  bool read_uuid(PyObject* key, u64* id) const {
    if (PyUnicode_CheckExact(key))
      return PyUnicode_IS_COMPACT_ASCII(key) &&
             keys::parse_uuid(PyUnicode_1BYTE_DATA(key), PyUnicode_GET_LENGTH(key), id);
    if (!is(key, uuid_)) return false;
    const nb::object number = nb::handle(key).attr("int");
    id[0] = PyLong_AsUnsignedLongLongMask(number.ptr());
    id[1] = PyLong_AsUnsignedLongLongMask((number >> nb::int_(64)).ptr());
    return true;
  }

  const Form form_;
  const Range range_;
  const std::size_t width_;
  mutable keys::Packer packer_;  // aimed at each row in turn
  const nb::object field_bytes_, array_, integer_, uuid_;
};

}  // namespace turnstile::core

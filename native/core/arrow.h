// Short arrays of PyArrow's, read without importing it. Needs the GIL.
#pragma once
#include <cstring>
#include <span>
#include <string_view>

#include "common/python.h"

namespace turnstile::core {

// The name of the value's class, if that is one of PyArrow's own.
inline std::string_view arrow_class(PyObject* value) {
  constexpr std::string_view MODULE = "pyarrow.lib.";
  const char* const name = Py_TYPE(value)->tp_name;
  return name[0] == 'p' && std::string_view(name).starts_with(MODULE) ? name + MODULE.size() : "";
}

inline bool is_short_and_full(nb::handle array, std::size_t most) {
  return nb::len(array) <= most && nb::cast<i64>(array.attr("null_count")) == 0;
}

// NumPy's view of an array of at most `most` integers and no nulls. Any other value as it is.
inline nb::object with_numpy_integers(PyObject* value, std::size_t most) {
  const std::string_view name = arrow_class(value);
  const bool fits = (name.starts_with("Int") || name.starts_with("UInt")) &&
                    name.ends_with("Array") && is_short_and_full(value, most);
  return fits ? nb::handle(value).attr("to_numpy")() : nb::borrow(value);
}

class HeldBytes {
 public:
  explicit HeldBytes(nb::handle buffer) {
    held_ = PyObject_GetBuffer(buffer.ptr(), &view_, PyBUF_SIMPLE) == 0;
    if (!held_) PyErr_Clear();
  }
  HeldBytes(const HeldBytes&) = delete;
  ~HeldBytes() {
    if (held_) PyBuffer_Release(&view_);
  }

  std::span<const char> bytes() const {
    if (!held_) return {};
    return {static_cast<const char*>(view_.buf), static_cast<std::size_t>(view_.len)};
  }

 private:
  Py_buffer view_;
  bool held_;
};

inline bool is_utf8(std::span<const char> text) {
  char any = 0;
  for (const char byte : text) any |= byte;
  if (!(any & 0x80)) return true;
  if (nb::steal(PyUnicode_DecodeUTF8(text.data(), text.size(), nullptr)).is_valid()) return true;
  PyErr_Clear();
  return false;
}

// Calls `visit` with each string's place and bytes. False if it gives false, or the array is
// corrupt.
template <typename Offset, typename Visit>
bool for_each_string(nb::handle array, Visit visit) {
  const nb::object buffers = array.attr("buffers")();
  const HeldBytes held_offsets{nb::object(buffers[1])}, held_values{nb::object(buffers[2])};
  const std::span<const char> offsets = held_offsets.bytes(), values = held_values.bytes();
  const std::size_t first = nb::cast<std::size_t>(array.attr("offset")), size = nb::len(array);
  if (first + size >= offsets.size() / sizeof(Offset)) return false;
  for (std::size_t i = 0; i < size; ++i) {
    Offset ends[2];
    std::memcpy(ends, offsets.data() + (first + i) * sizeof(Offset), sizeof ends);
    if (ends[0] > ends[1] || ends[1] > values.size() ||
        !visit(i, values.subspan(ends[0], ends[1] - ends[0])))
      return false;
  }
  return true;
}

}  // namespace turnstile::core

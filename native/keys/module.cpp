// sketches._keys._native: the Python face of the key kernels. See _native.pyi for the contracts.
#include <nanobind/stl/optional.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include "common/python.h"
#include "keys/objects.h"
#include "keys/range.h"
#include "keys/rows.h"
#include "keys/strings.h"
#include "keys/uuid.h"

using namespace turnstile;
using namespace turnstile::keys;

namespace {

using AnyArray = nb::ndarray<nb::ro, nb::ndim<1>, nb::c_contig, nb::device::cpu>;
using FieldTuple = std::tuple<int, AnyArray, std::optional<Array<const bool>>,
                              std::optional<Array<const i64>>, int>;

enum class Form { Str, Bytes, Row };

const i64* checked_offsets(const Array<const i64>& offsets, std::size_t rows,
                           std::size_t value_bytes) {
  require(offsets.size() == rows + 1, "there must be one more offset than rows");
  const i64* const data = offsets.data();
  require(data[0] >= 0 && std::is_sorted(data, data + rows + 1) &&
              static_cast<u64>(data[rows]) <= value_bytes,
          "the offsets of a column of strings are corrupt");
  return data;
}

Field checked_field(const FieldTuple& tuple, std::size_t rows) {
  const auto& [number, values, nulls, offsets, scale] = tuple;
  require(number >= 0 && number <= static_cast<int>(Kind::Uuid), "unknown kind of field");
  const Kind kind = static_cast<Kind>(number);
  require(!nulls || nulls->size() == rows, "there must be one null flag a row");
  require(kind == Kind::Decimal ? scale >= -MAX_DECIMAL_SCALE && scale <= MAX_DECIMAL_SCALE
                                : scale >= 0 && scale <= MAX_TICK_SCALE,
          "the scale is out of range");
  Field field{kind,
              static_cast<const u8*>(values.data()),
              values.nbytes(),
              nulls ? nulls->data() : nullptr,
              nullptr,
              scale};
  if (kind == Kind::Text || kind == Kind::Hex) {
    require(offsets.has_value(), "strings need offsets");
    field.offsets = checked_offsets(*offsets, rows, field.value_bytes);
  } else {
    const std::size_t width = kind == Kind::Bool || kind == Kind::Uuid ? 1
                              : kind == Kind::Float32                  ? 4
                                                                       : 8;
    require(field.value_bytes == rows * width *
                                     (kind == Kind::Uuid      ? 16
                                      : kind == Kind::Decimal ? 2
                                                              : 1) &&
                reinterpret_cast<std::uintptr_t>(field.values) % width == 0,
            "there must be one aligned value a row");
  }
  return field;
}

Packer checked_packer(u64 seed, std::size_t key_bytes, const Array<u64, 2>& ids,
                      const Array<u64, 2>& text) {
  const Packer packer{Xxh3(seed), key_bytes, ids.data(), text.data()};
  require(ids.shape(1) == 2 && text.shape(0) == ids.shape(0) && text.shape(1) == packer.limbs(),
          "ids and text have the wrong shapes");
  return packer;
}

void pack_fields(const std::vector<FieldTuple>& tuples, u64 seed, std::size_t key_bytes,
                 Array<u64, 2> ids, Array<u64, 2> text) {
  const Packer packer = checked_packer(seed, key_bytes, ids, text);
  require(!tuples.empty(), "a row must have at least one field");
  nb::gil_scoped_release released;
  std::vector<Field> fields;
  for (const FieldTuple& tuple : tuples) fields.push_back(checked_field(tuple, ids.shape(0)));
  pack_rows(fields, ids.shape(0), packer);
}

bool pack_column(Array<const u8> values, AnyArray offsets, std::size_t longest, bool ascii,
                 u64 seed, std::size_t key_bytes, Array<u64, 2> ids, Array<u64, 2> text) {
  const Packer packer = checked_packer(seed, key_bytes, ids, text);
  const bool wide = offsets.dtype() == nb::dtype<i64>();
  require(
      (wide || offsets.dtype() == nb::dtype<std::int32_t>()) && offsets.size() == ids.shape(0) + 1,
      "there must be one more offset than rows");
  if (reinterpret_cast<std::uintptr_t>(offsets.data()) % offsets.itemsize()) return false;
  nb::gil_scoped_release released;
  const auto pack = [&](const auto* bounds) {
    return pack_strings({values.data(), values.size()}, bounds, ids.shape(0), {longest, ascii},
                        packer);
  };
  return wide ? pack(static_cast<const i64*>(offsets.data()))
              : pack(static_cast<const std::int32_t*>(offsets.data()));
}

void pack_values(nb::list values, int form_number, std::size_t width, nb::callable to_bytes,
                 nb::callable field_bytes, u64 seed, std::size_t key_bytes, Array<u64, 2> ids,
                 Array<u64, 2> text) {
  const Packer packer = checked_packer(seed, key_bytes, ids, text);
  const Form form = static_cast<Form>(form_number);
  KeyWriter key;
  for (std::size_t row = 0; row < ids.shape(0); ++row) {
    require(values.size() == ids.shape(0), "the list of keys changed size while it was read");
    const nb::object held = values[row];  // the callbacks let other threads run
    PyObject* const value = held.ptr();
    key.clear();
    const bool written = form == Form::Row
                             ? key.add_row(value, width, field_bytes.ptr())
                             : (form == Form::Str ? key.add_str(value) : key.add_bytes(value)) &&
                                   (key_bytes == 0 || key.size() <= key_bytes);
    if (!written) {
      key.clear();
      require(key.add_bytes(to_bytes(row).ptr()), "to_bytes must return bytes");
    }
    packer.pack(row, key.data(), key.size());
  }
}

bool read_integers(nb::list values, bool is_signed, u64 low, u64 span, Array<u64> words) {
  require(values.size() == words.size(), "there must be one word a value");
  u64* const out = words.data();
  for (std::size_t i = 0, size = words.size(); i < size; ++i) {
    PyObject* const value = PyList_GET_ITEM(values.ptr(), i);
    if (!PyLong_CheckExact(value)) return false;
    out[i] =
        is_signed ? static_cast<u64>(PyLong_AsLongLong(value)) : PyLong_AsUnsignedLongLong(value);
    if (out[i] == ~u64{0} && PyErr_Occurred()) {
      PyErr_Clear();
      return false;
    }
    if (out[i] - low > span) return false;
  }
  return true;
}

bool words_within(Array<const u64> words, u64 low, u64 span) {
  nb::gil_scoped_release released;
  return all_within(words.data(), words.size(), low, span);
}

bool parse_uuids(Array<const u8> data, Array<const i64> offsets, Array<u64, 2> ids) {
  require(ids.shape(1) == 2, "ids has the wrong shape");
  nb::gil_scoped_release released;
  const i64* const bounds = checked_offsets(offsets, ids.shape(0), data.size());
  for (std::size_t row = 0; row < ids.shape(0); ++row)
    if (!parse_uuid(data.data() + bounds[row], bounds[row + 1] - bounds[row], ids.data() + 2 * row))
      return false;
  return true;
}

bool parse_uuid_list(nb::list values, Array<u64, 2> ids) {
  require(ids.shape(0) == values.size() && ids.shape(1) == 2, "ids has the wrong shape");
  for (std::size_t row = 0; row < ids.shape(0); ++row) {
    PyObject* const value = PyList_GET_ITEM(values.ptr(), row);
    if (!PyUnicode_CheckExact(value) || !PyUnicode_IS_COMPACT_ASCII(value) ||
        !parse_uuid(PyUnicode_1BYTE_DATA(value), PyUnicode_GET_LENGTH(value), ids.data() + 2 * row))
      return false;
  }
  return true;
}

}  // namespace

TURNSTILE_MODULE(module) {
  module.def("pack_fields", pack_fields);
  module.def("pack_strings", pack_column);
  module.def("pack_values", pack_values);
  module.def("read_integers", read_integers);
  module.def("all_within", words_within);
  module.def("parse_uuids", parse_uuids);
  module.def("parse_uuid_list", parse_uuid_list);
}

// `update` for one plain key, without a Python frame or a lock: each costs more than the update.
#pragma once
#include <cstring>
#include <string>
#include <vector>

#include "cells/table.h"
#include "common/python.h"
#include "keys/packer.h"

namespace turnstile::cells {

class OneKey {
 public:
  // `locked` tells whether the sketch's lock is held. `integer` is numpy.integer.
  OneKey(const Table& table, const std::string& key_type, std::size_t key_bytes, u64 seed,
         nb::object locked, nb::object integer)
      : table_(table),
        locked_(locked),
        integer_(integer),
        signed_(key_type == "int64"),
        takes_str_(key_type == "str" || key_type == "hashed"),
        takes_bytes_(key_type == "bytes"),
        longest_(key_type == "hashed" ? LONGEST_HASHED : key_bytes),
        text_(table.text_limbs),
        packer_{keys::Xxh3(seed), key_bytes, id_, text_.data()} {
    require(table.text_limbs == (takes_str_ || takes_bytes_ ? packer_.limbs() : 0),
            "the keys do not fit the table");
    if (table.text_limbs) padded_.resize(longest_ + sizeof(u64));
  }

  // False, with nothing done, for whatever the general path must judge.
  bool add(PyObject* key, PyObject* delta) {
    i64 change = 1;
    if (delta && (!read_integer(delta, true, change) || change > MAX_COUNT || change < -MAX_COUNT))
      return false;
    if (!(table_.id_words == 1 ? read_integer(key, signed_, id_[0]) : read_text(key))) return false;
    // The GIL is held from here to the end, so a lock that is free stays free.
    if (is_locked()) return false;
    add_portable(table_, {id_, text_.data(), &change, 1, true}, 1);
    return true;
  }

 private:
  static constexpr i64 MAX_COUNT = (i64{1} << 60) - 1;
  static constexpr std::size_t LONGEST_HASHED = 1024;

  bool is_locked() const {
    PyObject* const method = locked_.ptr();
    const bool direct = PyCFunction_Check(method) && PyCFunction_GET_FLAGS(method) == METH_NOARGS;
    const nb::object answer =
        nb::steal(direct ? PyCFunction_GET_FUNCTION(method)(PyCFunction_GET_SELF(method), nullptr)
                         : PyObject_CallNoArgs(method));
    return answer.ptr() != Py_False;
  }

  template <typename Word>
  bool read_integer(PyObject* value, bool is_signed, Word& word) const {
    if (!PyLong_CheckExact(value)) {
      if (Py_TYPE(value)->tp_flags & Py_TPFLAGS_HEAPTYPE) return false;  // it could run Python code
      if (!PyObject_TypeCheck(value, reinterpret_cast<PyTypeObject*>(integer_.ptr()))) return false;
      const nb::object plain = nb::steal(PyNumber_Index(value));
      return plain.is_valid() && read_integer(plain.ptr(), is_signed, word);
    }
    int overflow;
    const i64 number = PyLong_AsLongLongAndOverflow(value, &overflow);
    if (is_signed || overflow <= 0) {
      word = static_cast<Word>(number);
      return !overflow && (is_signed || number >= 0);
    }
    word = static_cast<Word>(PyLong_AsUnsignedLongLong(value));
    return !PyErr_Occurred();
  }

  bool read_text(PyObject* key) {
    const char* data = nullptr;
    Py_ssize_t size = 0;
    if (takes_str_ && PyUnicode_CheckExact(key)) {
      data = PyUnicode_AsUTF8AndSize(key, &size);
    } else if (takes_bytes_ && PyBytes_CheckExact(key)) {
      data = PyBytes_AS_STRING(key);
      size = PyBytes_GET_SIZE(key);
    }
    if (!data || static_cast<std::size_t>(size) > longest_) return false;
    std::memcpy(padded_.data(), data, size);
    packer_.pack(0, padded_.data(), size);
    return true;
  }

  const Table table_;
  const nb::object locked_, integer_;
  const bool signed_, takes_str_, takes_bytes_;
  const std::size_t longest_;
  u64 id_[2];
  std::vector<u64> text_;
  std::vector<u8> padded_;
  const keys::Packer packer_;
};

// Tries `self._one_key`, which is a OneKey or None, and else calls `self._update_any`.
inline PyObject* update(PyObject* self, PyObject* const* args, Py_ssize_t positional,
                        PyObject* keywords) {
  static PyObject* const one_key_name = PyUnicode_InternFromString("_one_key");
  static PyObject* const general_name = PyUnicode_InternFromString("_update_any");
  static PyObject* const deltas_name = PyUnicode_InternFromString("deltas");
  static PyTypeObject* const one_key_type =
      reinterpret_cast<PyTypeObject*>(nb::type<OneKey>().ptr());

  const bool named_delta = keywords && positional == 1 && PyTuple_GET_SIZE(keywords) == 1 &&
                           PyTuple_GET_ITEM(keywords, 0) == deltas_name;
  if (named_delta || (!keywords && (positional == 1 || positional == 2))) {
    const nb::object one_key = nb::steal(PyObject_GetAttr(self, one_key_name));
    if (one_key.is_valid() && Py_TYPE(one_key.ptr()) == one_key_type &&
        nb::inst_ptr<OneKey>(one_key)->add(args[0],
                                           named_delta || positional == 2 ? args[1] : nullptr))
      Py_RETURN_NONE;
    PyErr_Clear();
  }
  const nb::object general = nb::steal(PyObject_GetAttr(self, general_name));
  return general.is_valid() ? PyObject_Vectorcall(general.ptr(), args, positional, keywords)
                            : nullptr;
}

// `update` as a method of the class `owner`.
inline nb::object update_method(nb::type_object owner, const std::string& doc) {
  static const std::string text = "update($self, /, keys, deltas=1, *, workers=1)\n--\n\n" + doc;
  static PyMethodDef definition{"update",
                                reinterpret_cast<PyCFunction>(reinterpret_cast<void (*)()>(update)),
                                METH_FASTCALL | METH_KEYWORDS, text.c_str()};
  PyObject* const method =
      PyDescr_NewMethod(reinterpret_cast<PyTypeObject*>(owner.ptr()), &definition);
  if (!method) throw nb::python_error();
  return nb::steal(method);
}

}  // namespace turnstile::cells

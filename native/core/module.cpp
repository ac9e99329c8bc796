// sketches._core._native: the slot of a sketch, and the way in for small calls.
#include <nanobind/stl/pair.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include <numeric>

#include "common/ahead.h"
#include "core/slot.h"

using namespace turnstile;
using namespace turnstile::core;

namespace {

// Spares a small call its allocations. A call that interrupts another gets buffers of its own.
struct Buffers {
  std::vector<u64> rows;
  keys::KeyWriter writer;
};
Buffers spare;

// The groups of a call's rows: one for all, or one for each.
struct Names {
  std::string_view bytes;
  bool is_one = true;

  // False if there are not as many as rows.
  bool write(const KeyReader& reader, std::vector<u64>& rows) const {
    const std::size_t each = reader.name_words * sizeof(u64), words = reader.words;
    if (!each) return true;
    if (bytes.size() != (is_one ? 1 : rows.size() / words) * each) return false;
    const char* name = bytes.data();
    for (std::size_t end = words; end <= rows.size(); end += words, name += is_one ? 0 : each)
      std::memcpy(&rows[end - 1 - reader.name_words], name, each);
    return true;
  }
};

bool try_small_call(Slot& slot, PyObject* keys, PyObject* deltas, Names names = {}) {
  constexpr std::size_t MOST_KEPT = 1 << 16;
  Buffers buffers = std::move(spare);
  const bool done =
      slot.reader.read(keys, deltas, slot.free_rows(), buffers.rows, buffers.writer) &&
      names.write(slot.reader, buffers.rows) && slot.append(buffers.rows);
  if (buffers.writer.size() < MOST_KEPT) spare = std::move(buffers);
  return done;
}

// `Sketch.update`, without a Python frame, which costs more than a small update does. Any other
// call goes on to `self._update`.
PyObject* update(PyObject* self, PyObject* const* args, Py_ssize_t positional, PyObject* keywords) {
  static PyObject* const slot_name = PyUnicode_InternFromString("_sketch_slot");
  static PyObject* const general_name = PyUnicode_InternFromString("_update");
  static PyObject* const deltas_name = PyUnicode_InternFromString("deltas");
  static PyTypeObject* const slot_type = reinterpret_cast<PyTypeObject*>(nb::type<Slot>().ptr());

  const bool named_delta = keywords && positional == 1 && PyTuple_GET_SIZE(keywords) == 1 &&
                           PyTuple_GET_ITEM(keywords, 0) == deltas_name;
  if (named_delta || (!keywords && (positional == 1 || positional == 2))) {
    const nb::object slot = nb::steal(PyObject_GetAttr(self, slot_name));
    if (!slot.is_valid()) return nullptr;
    try {
      if (Py_TYPE(slot.ptr()) == slot_type &&
          try_small_call(*nb::inst_ptr<Slot>(slot), args[0],
                         named_delta || positional == 2 ? args[1] : nullptr))
        Py_RETURN_NONE;
    } catch (nb::python_error& error) {
      error.restore();
      return nullptr;
    } catch (const std::bad_alloc&) {
      return PyErr_NoMemory();
    }
  }
  const nb::object general = nb::steal(PyObject_GetAttr(self, general_name));
  return general.is_valid() ? PyObject_Vectorcall(general.ptr(), args, positional, keywords)
                            : nullptr;
}

nb::object update_method(nb::type_object owner, const std::string& doc) {
  static const std::string text = "update($self, /, keys, deltas=1, *, workers=1)\n--\n\n" + doc;
  static PyMethodDef definition{"update",
                                reinterpret_cast<PyCFunction>(reinterpret_cast<void (*)()>(update)),
                                METH_FASTCALL | METH_KEYWORDS, text.c_str()};
  PyObject* const method =
      PyDescr_NewMethod(reinterpret_cast<PyTypeObject*>(owner.ptr()), &definition);
  if (!method) throw nb::python_error();
  return nb::steal(method);
}

bool append_batch(Slot& slot, Array<const u64, 2> ids, Array<const u64, 2> text,
                  Array<const i64> deltas) {
  const std::size_t size = ids.shape(0), id_words = ids.shape(1), limbs = text.shape(1);
  require(id_words == slot.reader.id_words && id_words + limbs + 1 == slot.reader.words &&
              text.shape(0) == size && (deltas.size() == size || deltas.size() == 1),
          "the batch does not fit the rows");
  if (size > slot.free_rows()) return false;
  std::vector<u64> rows(size * slot.reader.words);
  u64* out = rows.data();
  for (std::size_t i = 0; i < size; ++i) {
    out = std::copy_n(ids.data() + i * id_words, id_words, out);
    out = std::copy_n(text.data() + i * limbs, limbs, out);
    *out++ = static_cast<u64>(deltas.data()[deltas.size() == 1 ? 0 : i]);
  }
  return slot.append(rows);
}

bool append_named(Slot& slot, nb::handle keys, nb::handle deltas, nb::bytes names, bool is_one) {
  return try_small_call(slot, keys.ptr(), deltas.ptr(), {{names.c_str(), names.size()}, is_one});
}

nb::bytes net_rows(nb::bytes data, std::size_t words) {
  require(words > 1 && data.size() % (words * sizeof(u64)) == 0, "the rows are not whole");
  if (data.size() == 0) return data;
  std::vector<u64> rows(data.size() / sizeof(u64));
  std::memcpy(rows.data(), data.data(), data.size());
  net(rows, words);
  return nb::bytes(rows.data(), rows.size() * sizeof(u64));
}

// A counting sort. `ends` gets where the updates of each group end.
void sort_by_group(Array<const i64> codes, Array<const u64, 2> ids, Array<const u64, 2> text,
                   Array<const i64> deltas, Array<u64, 2> sorted_ids, Array<u64, 2> sorted_text,
                   Array<i64> sorted_deltas, Array<i64> ends) {
  const std::size_t size = codes.size(), groups = ends.size(), id_words = ids.shape(1),
                    limbs = text.shape(1);
  require((id_words == 1 || id_words == 2) && ids.shape(0) == size && text.shape(0) == size &&
              (deltas.size() == size || deltas.size() == 1) && sorted_ids.size() == ids.size() &&
              sorted_text.size() == text.size() && sorted_deltas.size() == size,
          "the arrays do not fit the batch");
  const i64 *const code = codes.data(), *const delta = deltas.data();
  const std::size_t delta_step = deltas.size() == size;
  const u64 *const id = ids.data(), *const limb = text.data();
  u64 *const id_out = sorted_ids.data(), *const limb_out = sorted_text.data();
  i64 *const next = ends.data(), *const delta_out = sorted_deltas.data();
  nb::gil_scoped_release released;
  std::fill_n(next, groups, 0);
  u64 largest = 0;
  for (std::size_t i = 0; i < size; ++i) largest = std::max(largest, static_cast<u64>(code[i]));
  require(size == 0 || largest < groups, "a code is out of range");
  const auto next_of = [&](std::size_t i) { return next + code[i]; };
  for_each_ahead(size, next_of, [](std::size_t, i64* count) { ++*count; });
  std::exclusive_scan(next, next + groups, next, i64{0});
  constexpr std::size_t RUN = 256;
  for (std::size_t first = 0; first < size; first += RUN) {
    const std::size_t count = std::min(RUN, size - first);
    std::size_t places[RUN];
    for_each_ahead(
        count, [&](std::size_t i) { return next_of(first + i); },
        [&](std::size_t i, i64* at) { places[i] = (*at)++; });
    for_each_ahead(
        count, [&](std::size_t i) { return places[i]; },
        [&](std::size_t i, std::size_t to) {
          i += first;
          delta_out[to] = delta[i * delta_step];
          id_out[to * id_words] = id[i * id_words];
          if (id_words == 2) id_out[2 * to + 1] = id[2 * i + 1];
          if (limbs) std::copy_n(limb + i * limbs, limbs, limb_out + to * limbs);
        });
  }
}

}  // namespace

NB_MODULE(_native, module) {
  nb::set_leak_warnings(false);  // a sketch that is still alive at exit is no fault
  module.def("update_method", &update_method);
  module.def("sort_by_group", &sort_by_group);
  module.def("net_rows", &net_rows);
  module.def("before_fork", &Forks::before);
  module.def("after_fork_in_parent", &Forks::after_in_parent);
  module.def("after_fork_in_child", &Forks::after_in_child);
  nb::class_<KeyReader>(module, "KeyReader")
      .def(nb::init<std::size_t, std::size_t, std::size_t, int, bool, u64, u64, std::size_t, u64,
                    std::size_t, nb::object>());
  nb::class_<Slot>(module, "Slot")
      .def(nb::init<const KeyReader&, nb::tuple, std::size_t>(), nb::keep_alive<1, 2>())
      .def("append", &append_batch)
      .def("append_named", &append_named, nb::arg().none(), nb::arg().none(), nb::arg(), nb::arg())
      .def("view", &Slot::view)
      .def("unpin", &Slot::unpin)
      .def("is_pinned", &Slot::is_pinned)
      .def("commit", &Slot::commit);
}

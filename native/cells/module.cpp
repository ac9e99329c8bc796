// sketches._cells._native: the Python face of the cell kernels. See _native.pyi for the contracts.
#include <nanobind/stl/pair.h>

#include <algorithm>
#include <optional>
#include <vector>

#include "cells/storage.h"
#include "common/cpu.h"
#include "common/python.h"
#include "keys/bytes.h"

using namespace turnstile;
using namespace turnstile::cells;

namespace {

using Memory = Array<u64>;

std::span<const u8> span_of(const nb::bytes& data) {
  return {static_cast<const u8*>(data.data()), data.size()};
}

// Bytes that are still to be written.
nb::bytes new_bytes(std::size_t size) {
  PyObject* const bytes = PyBytes_FromStringAndSize(nullptr, static_cast<Py_ssize_t>(size));
  if (!bytes) throw nb::python_error();
  return nb::steal<nb::bytes>(bytes);
}

u8* writable(const nb::bytes& data) { return reinterpret_cast<u8*>(PyBytes_AS_STRING(data.ptr())); }

template <typename Integer>
nb::list to_list(const std::vector<Integer>& values) {
  PyObject* const items = PyList_New(static_cast<Py_ssize_t>(values.size()));
  if (!items) throw nb::python_error();
  nb::list list = nb::steal<nb::list>(items);
  for (std::size_t i = 0; i < values.size(); ++i) {
    PyObject* const item = PyLong_FromLongLong(values[i]);
    if (!item) throw nb::python_error();
    PyList_SET_ITEM(items, i, item);
  }
  return list;
}

// False unless all are plain integers that the type holds.
template <typename Integer>
bool from_list(const nb::list& list, std::vector<Integer>& values) {
  values.resize(list.size());
  for (std::size_t i = 0; i < values.size(); ++i) {
    PyObject* const item = PyList_GET_ITEM(list.ptr(), i);
    if (!PyLong_CheckExact(item)) return false;
    int overflow;
    const i64 value = PyLong_AsLongLongAndOverflow(item, &overflow);
    values[i] = static_cast<Integer>(value);
    if (overflow || values[i] != value) return false;
  }
  return true;
}

// Releases the GIL if the table is large. For a small one, getting it back could cost the most.
template <typename Work>
auto run(const Table& table, Work work) {
  std::optional<nb::gil_scoped_release> released;
  if (std::size_t{level_size(table)} * table.stride > 1 << 12) released.emplace();
  return work();
}

std::vector<u8> held_levels(const Table& table) {
  std::vector<u8> levels;
  run(table, [&] {
    for (u8 level = 0; level < table.levels; ++level)
      if (holds_keys(table, level)) levels.push_back(level);
  });
  return levels;
}

// The kernels for all tables of one layout. A table itself is only an array of words.
class Kernels {
 public:
  Kernels(u32 levels, u32 subtables, u32 width, u32 stride, u32 first_level, u32 id_words,
          u32 extra_fingerprints, u32 text_limbs, u32 places_per_half, bool ids_are_orders,
          Array<const u64> secrets)
      : layout_{nullptr,
                nullptr,
                nullptr,
                nullptr,
                levels,
                subtables,
                width,
                stride,
                first_level,
                id_words,
                extra_fingerprints,
                text_limbs,
                places_per_half,
                ids_are_orders,
                {}} {
    require(levels > 0 && levels <= 64 && first_level <= std::min(60u, 64 - levels) &&
                subtables > 0 && subtables <= MAX_SUBTABLES && width > 0 &&
                u64{width} * stride <= (u64{1} << 28) / (levels * subtables),
            "the table has no valid shape");
    require((id_words == 1 || id_words == 2) && extra_fingerprints <= 1 && places_per_half > 0 &&
                places_per_half <= 32 && (id_words == 2 || text_limbs == 0) &&
                stride == (u64{key_lanes(layout_)} + text_limbs + 3) / 4 * 4 &&
                !(ids_are_orders && first_level),
            "the cells have no valid layout");
    require(secrets.size() == std::size(layout_.secrets), "wrong number of secrets");
    std::copy_n(secrets.data(), secrets.size(), layout_.secrets);
  }

  void add(Memory memory, Array<const u64, 2> ids, Array<const u64, 2> text,
           Array<const i64> deltas, int sign) const {
    const Table table = in(memory);
    const std::size_t size = ids.shape(0);
    require(ids.shape(1) == table.id_words && text.shape(0) == size &&
                text.shape(1) == table.text_limbs && (deltas.size() == size || deltas.size() == 1),
            "the batch does not fit the table");
    nb::gil_scoped_release released;
    cells::add(table, {ids.data(), text.data(), deltas.data(), size, deltas.size() == 1}, sign);
  }

  void merge(Memory memory, Memory other, int sign) const {
    const Table to = in(memory), from = in(other);
    require(to.cells != from.cells, "a table cannot be merged with itself");
    nb::gil_scoped_release released;
    cells::merge(to, from, sign);
  }

  nb::list levels(Memory memory) const { return to_list(held_levels(in(memory))); }

  bool holds(Memory memory, u32 level) const {
    require(level < layout_.levels, "there is no such level");
    return holds_keys(in(memory), level);
  }

  std::pair<int, std::size_t> peel(Memory memory, u32 level, Array<u64, 2> ids, Array<u64, 2> text,
                                   Array<i64> counts, Array<u64> orders) const {
    const Table table = in(memory);
    const std::size_t room = level_size(table);
    require(level < table.levels && ids.size() == room * table.id_words &&
                text.size() == room * table.text_limbs && counts.size() == room &&
                orders.size() == room,
            "the outputs do not fit the level");
    Found found{ids.data(), text.data(), counts.data(), orders.data(), 0};
    nb::gil_scoped_release released;
    const Outcome outcome = cells::peel(table, level, found);
    return {outcome, found.size};
  }

  nb::tuple dump(Memory memory) const {
    const Table table = in(memory);
    const std::vector<u8> levels = held_levels(table);
    nb::bytes checksums = new_bytes(8 * levels.size());
    for (std::size_t i = 0; i < levels.size(); ++i)
      keys::store64(writable(checksums) + 8 * i, table.checksums[levels[i]]);
    nb::bytes occupied = new_bytes(bitmap_bytes(table, levels.size()));
    const Extent extent = run(table, [&] { return survey(table, levels, writable(occupied)); });
    nb::bytes sums = new_bytes(8 * extent.cells * (extent.lanes - 1));
    std::vector<i64> counts(extent.cells);
    const Stored stored{levels, span_of(occupied), extent.lanes};
    run(table, [&] { cells::dump(table, stored, counts.data(), writable(sums)); });
    return nb::make_tuple(to_list(levels), checksums, occupied, extent.lanes, to_list(counts),
                          sums);
  }

  bool restore(Memory memory, nb::list level_list, nb::bytes checksums, nb::bytes occupied,
               nb::int_ lane_count, nb::list count_list, nb::bytes sums) const {
    const Table table = in(memory);
    std::vector<u8> levels;
    std::vector<i64> counts;
    u32 lanes;
    if (!from_list(level_list, levels) || !from_list(count_list, counts) ||
        !nb::try_cast(lane_count, lanes) || checksums.size() != 8 * levels.size())
      return false;
    const Stored stored{levels, span_of(occupied), lanes};
    const std::span<const u8> words = span_of(sums);
    if (!run(table, [&] { return cells::restore(table, stored, counts, words); })) return false;
    for (std::size_t i = 0; i < levels.size(); ++i)
      table.checksums[levels[i]] = keys::load64(span_of(checksums).data() + 8 * i);
    return true;
  }

 private:
  Table in(const Memory& memory) const {
    Table table = layout_;
    const std::size_t lanes = std::size_t{table.levels} * level_size(table) * table.stride;
    require(memory.size() == lanes + table.levels + 2, "the memory does not fit the layout");
    table.cells = memory.data();
    table.checksums = table.cells + lanes;
    table.left_out = table.checksums + table.levels;
    table.reached = table.left_out + 1;
    return table;
  }

  Table layout_;
};

nb::list backend_names() {
  nb::list names;
  for (std::size_t i = 0; i < usable_backends(); ++i) names.append(BACKENDS[i]);
  return names;
}

}  // namespace

TURNSTILE_MODULE(module) {
  module.def("backends", &backend_names);
  nb::class_<Kernels>(module, "Kernels")
      .def(nb::init<u32, u32, u32, u32, u32, u32, u32, u32, u32, bool, Array<const u64>>())
      .def("add", &Kernels::add)
      .def("merge", &Kernels::merge)
      .def("held_levels", &Kernels::levels)
      .def("holds_keys", &Kernels::holds)
      .def("peel", &Kernels::peel)
      .def("dump", &Kernels::dump)
      .def("restore", &Kernels::restore);
}

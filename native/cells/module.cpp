// sketches._cells._native: the Python face of the cell kernels. See _native.pyi for the contracts.
#include <nanobind/stl/pair.h>

#include <algorithm>
#include <optional>
#include <vector>

#include "cells/storage.h"
#include "common/cpu.h"
#include "common/python.h"

using namespace turnstile;
using namespace turnstile::cells;

namespace {

using Memory = Array<u64>;

// Releases the GIL if the table is large. For a small one, getting it back could cost the most.
template <typename Work>
auto run(const Table& table, Work work) {
  std::optional<nb::gil_scoped_release> released;
  if (std::size_t{level_size(table)} * table.stride > 1 << 12) released.emplace();
  return work();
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

  nb::list levels(Memory memory) const {
    const Table table = in(memory);
    nb::list levels;
    for (const u32 level : run(table, [&] { return held_levels(table); })) levels.append(level);
    return levels;
  }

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

  nb::bytes pack(Memory memory) const {
    const Table table = in(memory);
    const Packed packed = run(table, [&] { return cells::pack(table); });
    PyObject* const bytes = PyBytes_FromStringAndSize(
        reinterpret_cast<const char*>(packed.bytes.get()), static_cast<Py_ssize_t>(packed.size));
    if (!bytes) throw nb::python_error();
    return nb::steal<nb::bytes>(bytes);
  }

  bool unpack(Memory memory, Array<const u8> packed) const {
    const Table table = in(memory);
    return run(table, [&] { return cells::unpack(table, {packed.data(), packed.size()}); });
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
      .def("pack", &Kernels::pack)
      .def("unpack", &Kernels::unpack);
}

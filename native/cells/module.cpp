// sketches._cells._native: the Python face of the cell kernels.
#include <nanobind/stl/pair.h>

#include <algorithm>

#include "cells/table.h"
#include "common/cpu.h"
#include "common/python.h"

using namespace turnstile;
using namespace turnstile::cells;

namespace {

// A table whose memory belongs to NumPy arrays, which it keeps alive.
class Kernels {
 public:
  Kernels(Array<u64, 4> cells, Array<u64> checksums, Array<const u64> secrets, u32 id_words,
          u32 extra_fingerprints, u32 text_limbs, u32 places_per_half, bool ids_are_orders)
      : cells_(cells), checksums_(checksums) {
    const auto size = [&](int axis) { return static_cast<u32>(cells.shape(axis)); };
    table_ = {cells.data(), checksums.data(), size(0),        size(1),
              size(2),      size(3),          id_words,       extra_fingerprints,
              text_limbs,   places_per_half,  ids_are_orders, {}};
    require(cells.size() > 0 && cells.size() < u64{1} << 32 && table_.levels <= 64 &&
                table_.subtables <= MAX_SUBTABLES && checksums.size() == table_.levels,
            "the table has no valid shape");
    require((id_words == 1 || id_words == 2) && extra_fingerprints <= 1 && places_per_half > 0 &&
                table_.stride % 4 == 0 && u64{key_lanes(table_)} + text_limbs <= table_.stride,
            "the cells have no valid layout");
    require(secrets.size() == std::size(table_.secrets), "wrong number of secrets");
    std::copy_n(secrets.data(), secrets.size(), table_.secrets);
  }

  void add(Array<const u64, 2> ids, Array<const u64, 2> text, Array<const i64> deltas, int sign) {
    const std::size_t size = ids.shape(0);
    require(ids.shape(1) == table_.id_words && text.shape(0) == size &&
                text.shape(1) == table_.text_limbs && (deltas.size() == size || deltas.size() == 1),
            "the batch does not fit the table");
    const Updates updates{ids.data(), text.data(), deltas.data(), size, deltas.size() == 1};
    nb::gil_scoped_release released;
    cells::add(table_, updates, sign);
  }

  void merge_from(const Kernels& other, int sign) {
    require(other.table_.cells != table_.cells && other.table_.levels == table_.levels &&
                other.cells_.size() == cells_.size(),
            "the tables do not fit");
    nb::gil_scoped_release released;
    merge(table_, other.table_, sign);
  }

  std::pair<int, std::size_t> peel_level(u32 level, Array<u64, 2> ids, Array<u64, 2> text,
                                         Array<i64> counts, Array<u64> orders) const {
    const std::size_t room = level_size(table_);
    require(level < table_.levels && ids.size() == room * table_.id_words &&
                text.size() == room * table_.text_limbs && counts.size() == room &&
                orders.size() == room,
            "the outputs do not fit the level");
    Found found{ids.data(), text.data(), counts.data(), orders.data(), 0};
    nb::gil_scoped_release released;
    const Outcome outcome = peel(table_, level, found);
    return {outcome, found.size};
  }

 private:
  Array<u64, 4> cells_;
  Array<u64> checksums_;
  Table table_;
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
      .def(nb::init<Array<u64, 4>, Array<u64>, Array<const u64>, u32, u32, u32, u32, bool>())
      .def("add", &Kernels::add)
      .def("merge", &Kernels::merge_from)
      .def("peel", &Kernels::peel_level);
}

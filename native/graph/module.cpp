// sketches._graph._native: adds edges or other rows to the rows of a graph, whole or not at all.
#include <nanobind/stl/string.h>

#include "graph/plan.h"
#include "graph/rows.h"

using namespace turnstile;
using namespace turnstile::graph;

namespace {

void add(Rows& rows, Array<const u64> secrets, Array<const u64> ids, Array<const i64> deltas,
         int sign) {
  require(secrets.size() == 3 + rows.columns && ids.size() >> End::INDEX_BITS == 0 &&
              (deltas.size() == ids.size() || deltas.size() == 1),
          "the batch does not fit the rows");
  const Edges edges{ids.data(), deltas.data(), ids.size(), deltas.size() == 1};
  Plan plan = [&] {
    nb::gil_scoped_release released;
    return Plan(edges, sign, secrets.data(), rows.columns);
  }();
  rows.grow(plan.targets);
  {
    nb::gil_scoped_release released;
    add_ends(plan.targets.data(), plan.targets.size(), plan.ends, plan.records, rows.columns);
  }
  rows.finish(plan.targets);
}

void merge(Rows& rows, nb::dict other, int sign) {
  require(!rows.is(other), "rows cannot be merged into themselves");
  std::vector<Target> targets;
  std::vector<const u64*> sources;
  for (const auto [vertex, row] : other) {
    const u32 depth = rows.depth_of(row.ptr());
    sources.push_back(Rows::cells_of(row.ptr()));
    const u64 checksum = sources.back()[depth * rows.level_words] * static_cast<u64>(sign);
    targets.push_back({nb::cast<u32>(vertex), depth, nullptr, checksum, 0, 0});
  }
  rows.grow(targets);
  {
    nb::gil_scoped_release released;
    for (std::size_t i = 0; i < targets.size(); ++i)
      add_words(targets[i].cells, sources[i], targets[i].depth * rows.level_words, sign);
  }
  rows.finish(targets);
}

}  // namespace

TURNSTILE_MODULE(module) {
  nb::class_<Rows>(module, "Rows")
      .def(nb::init<nb::dict, Array<i64>, u32, i64, i64, std::string>());
  module.def("add", &add);
  module.def("merge", &merge);
}

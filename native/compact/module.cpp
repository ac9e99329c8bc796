// sketches._compact._native: the Python face of the kernels for power sums.
#include <nanobind/stl/vector.h>

#include <algorithm>

#include "common/python.h"
#include "compact/algebra.h"
#include "compact/table.h"

using namespace turnstile;
using namespace turnstile::compact;

namespace {

// A table whose sums and checks belong to NumPy arrays, which it keeps alive.
class SumKernels {
 public:
  SumKernels(Array<const u64, 2> levels, Array<const u64> secrets, Array<u32, 2> sums,
             Array<u64> checks)
      : secrets_(secrets), sums_(sums), checks_(checks) {
    require(levels.shape(0) > 0 && levels.shape(1) == 3 && secrets.size() == 3,
            "the layout has no valid shape");
    require(sums.shape(0) == levels.shape(0) && sums.shape(1) % 2 == 0 &&
                checks.size() == levels.shape(0),
            "the sums do not fit the layout");
    for (std::size_t i = 0; i < levels.shape(0); ++i) {
      const Level level{levels(i, 0), levels(i, 1), levels(i, 2)};
      require(level.start == (i ? levels_.back().end : 0) && level.start < level.end &&
                  level.end <= u64{1} << 32 && level.end - level.start < level.prime &&
                  is_modulus(level.prime),
              "a level is not valid");
      levels_.push_back(level);
    }
  }

  void add(Array<const u64> positions, Array<const i64> deltas, int sign) {
    const std::size_t size = positions.size();
    const u64 *const first = positions.data(), n = levels_.back().end;
    require(deltas.size() == size || deltas.size() == 1, "the deltas do not fit the positions");
    nb::gil_scoped_release released;
    require(std::all_of(first, first + size, [n](u64 position) { return position < n; }),
            "a position is out of range");
    const Table table{levels_.data(),  levels_.size(), sums_.shape(1),
                      secrets_.data(), sums_.data(),   checks_.data()};
    compact::add(table, {first, deltas.data(), size, deltas.size() == 1}, sign);
  }

  void merge(const SumKernels& other, int sign) {
    const std::size_t width = sums_.shape(1);
    require(other.levels_.size() == levels_.size() && other.sums_.shape(1) == width,
            "the tables do not fit");
    const auto combine = sign < 0 ? field::subtract : field::add;
    for (std::size_t level = 0; level < levels_.size(); ++level) {
      const u32 prime = static_cast<u32>(levels_[level].prime);
      u32* const ours = sums_.data() + level * width;
      const u32* const theirs = other.sums_.data() + level * width;
      for (std::size_t i = 0; i < width; ++i) {
        const u32 sum = ours[i] + (sign < 0 ? prime - theirs[i] : theirs[i]);
        ours[i] = sum >= prime ? sum - prime : sum;
      }
      checks_(level) = combine(checks_(level), other.checks_(level));
    }
  }

 private:
  std::vector<Level> levels_;
  Array<const u64> secrets_;
  Array<u32, 2> sums_;
  Array<u64> checks_;
};

}  // namespace

TURNSTILE_MODULE(module) {
  nb::class_<SumKernels>(module, "SumKernels")
      .def(nb::init<Array<const u64, 2>, Array<const u64>, Array<u32, 2>, Array<u64>>())
      .def("add", &SumKernels::add)
      .def("merge", &SumKernels::merge);
  module.def("shortest_recurrence", [](const Residues& terms, u32 prime) {
    require(is_modulus(prime), "the prime is out of range");
    return shortest_recurrence(terms, prime);
  });
  module.def("roots", [](const Residues& monic, u32 prime) {
    require(is_modulus(prime), "the prime is out of range");
    require(monic.size() > 1 && monic.back() == 1, "the polynomial is not monic");
    nb::gil_scoped_release released;
    return roots(monic, prime);
  });
  module.def("continued", [](Residues terms, const Residues& rule, std::size_t length, u32 prime) {
    require(is_modulus(prime), "the prime is out of range");
    require(!rule.empty() && rule.size() <= terms.size() + 1, "the recurrence needs more terms");
    return continued(std::move(terms), rule, length, prime);
  });
}

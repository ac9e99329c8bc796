// sketches._sets._native: the Python face of the set kernels.
#include <algorithm>

#include "common/python.h"
#include "sets/table.h"

using namespace turnstile;
using namespace turnstile::sets;

namespace {

Layout make_layout(std::size_t cells, u32 id_words, Array<const u64> secrets,
                   Array<const u64, 2> starts, Array<const u64, 2> widths,
                   Array<const u64> counts) {
  const std::size_t row = starts.shape(1);
  require(cells < 1 << CELL_BITS && (id_words == 1 || id_words == 2),
          "the cells have no valid shape");
  require(starts.shape(0) == TRACKS && widths.shape(0) == TRACKS && counts.size() == TRACKS &&
              widths.shape(1) == row && row % 2 == 0 && row <= 2 * MAX_PAIRS,
          "the blocks have no valid shape");
  require(secrets.size() == 2 + FIRST_PLACE + row / 2, "wrong number of secrets");
  Layout layout{static_cast<u32>(cells), id_words, {}, {}};
  std::copy_n(secrets.data(), secrets.size(), layout.secrets);
  for (u32 i = 0; i < TRACKS; ++i) {
    require(counts(i) <= row, "a track has too many blocks");
    Track& track = layout.tracks[i];
    track.pairs = static_cast<u32>(counts(i) + 1) / 2;
    for (u32 pair = 0; pair < track.pairs; ++pair) {
      track.starts[pair] = starts(i, 2 * pair) | starts(i, 2 * pair + 1) << 32;
      track.widths[pair] = widths(i, 2 * pair) | widths(i, 2 * pair + 1) << 32;
    }
  }
  return layout;
}

// A table whose memory belongs to NumPy arrays, which it keeps alive, as it does its layout.
class SetKernels {
 public:
  SetKernels(const Layout& layout, Array<u64, 2> cells, Array<u64> checksum)
      : cells_(cells), checksum_(checksum), table_{layout, cells.data(), checksum.data()} {
    require(cells.shape(0) == layout.cells + 1 && cells.shape(1) == 2 * layout.id_words &&
                checksum.size() == 1,
            "the cells do not fit the layout");
  }

  void add(Array<const u64, 2> ids, Array<const i64> deltas, int sign) {
    const std::size_t size = ids.shape(0);
    require(ids.shape(1) == table_.layout.id_words && (deltas.size() == size || deltas.size() == 1),
            "the batch does not fit the table");
    nb::gil_scoped_release released;
    sets::add(table_, {ids.data(), deltas.data(), size, deltas.size() == 1}, sign);
  }

  // `other` may have more cells, of which the first are taken.
  void merge(const SetKernels& other, int sign) {
    require(other.table_.cells != table_.cells && other.cells_.shape(1) == cells_.shape(1) &&
                other.cells_.size() >= cells_.size(),
            "the tables do not fit");
    nb::gil_scoped_release released;
    const u64 flip = sign < 0 ? ~u64{0} : 0, *const theirs = other.table_.cells;
    for (std::size_t i = 0, size = cells_.size(); i < size; ++i)
      table_.cells[i] += (theirs[i] ^ flip) - flip;
    const auto combine = sign < 0 ? field::subtract : field::add;
    *table_.checksum = combine(*table_.checksum, *other.table_.checksum);
  }

  nb::bytes peel(Array<u8> uses, u32 first, u32 known) {
    require(uses.size() == table_.layout.cells && first <= known && known <= uses.size(),
            "the range does not fit the table");
    std::vector<u64> found;
    {
      nb::gil_scoped_release released;
      found = sets::peel(table_, uses.data(), first, known);
    }
    return nb::bytes(found.data(), found.size() * sizeof(u64));
  }

 private:
  Array<u64, 2> cells_;
  Array<u64> checksum_;
  Table table_;
};

}  // namespace

TURNSTILE_MODULE(module) {
  nb::class_<Layout>(module, "SetLayout");
  module.def("make_layout", &make_layout);
  nb::class_<SetKernels>(module, "SetKernels")
      .def(nb::init<const Layout&, Array<u64, 2>, Array<u64>>(), nb::keep_alive<1, 2>())
      .def("add", &SetKernels::add)
      .def("merge", &SetKernels::merge)
      .def("peel", &SetKernels::peel);
}

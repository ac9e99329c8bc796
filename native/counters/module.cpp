// sketches._counters._native: the Python face of the kernels on counters.
#include <algorithm>
#include <numeric>

#include "counters/permutation.h"
#include "counters/python.h"
#include "counters/residues.h"
#include "counters/scaled.h"
#include "counters/walk.h"

using namespace turnstile;
using namespace turnstile::counters;

namespace {

template <typename T>
nb::object to_numpy(const std::vector<T>& values) {
  return nb::ndarray<nb::numpy, const T>(values.data(), {values.size()}).cast(nb::rv_policy::copy);
}

void permute_values(Array<u64> values, u64 n, u32 low_bits, Array<const u32> secrets) {
  require(secrets.size() == ROUNDS && low_bits > 0 && low_bits < 32 && n > 0 &&
              (n - 1) >> low_bits < u64{1} << 31,
          "the permutation is not valid");
  Permutation shuffle{n, low_bits, static_cast<u32>((n - 1) >> low_bits) + 1, {}};
  std::copy_n(secrets.data(), ROUNDS, shuffle.secrets);
  nb::gil_scoped_release released;
  require(all(values, [n](u64 value) { return value < n; }), "a value is out of range");
  permute_many(shuffle, values.data(), values.size());
}

void add_to_residues(Array<u64, 2> counters, Array<const u64> moduli, u32 shift,
                     Array<const u64, 2> orders, Array<const i64> deltas, int sign) {
  const Residues table{counters.data(),     moduli.data(),     extent(counters, 0),
                       extent(counters, 1), extent(moduli, 0), shift};
  require(
      table.levels <= 64 && table.rows <= MAX_MODULI && shift >= 16 && shift < 64 &&
          all(
              moduli, [](u64 modulus) { return modulus > 1 && modulus < 1 << 16; }) &&
          std::accumulate(moduli.data(), moduli.data() + table.rows, u64{0}) == table.level_size,
      "the counters have no valid shape");
  const std::size_t size = orders.shape(0);
  require(orders.shape(1) == 1 && (deltas.size() == size || deltas.size() == 1),
          "the batch does not fit the counters");
  nb::gil_scoped_release released;
  add_residues(table, orders.data(), deltas.data(), size, deltas.size() == 1, sign);
}

void merge_words(Array<u64, 2> words, Array<const u64, 2> other, int sign) {
  require(words.size() == other.size(), "the counters do not fit");
  u64* const to = words.data();
  const u64* const from = other.data();
  nb::gil_scoped_release released;
  for (std::size_t i = 0, size = words.size(); i < size; ++i)
    to[i] += sign > 0 ? from[i] : 0 - from[i];
}

// Counters whose memory belongs to NumPy arrays, which it keeps alive.
class ScaledKernel {
 public:
  ScaledKernel(Array<u64, 3> counters, Array<u64> checksum, Array<const u64> key_secrets,
               Array<const u64> row_secrets, Array<const u64> lengths, u32 slope)
      : counters_(counters), checksum_(checksum), constants_{key_secrets, row_secrets, lengths} {
    table_ = {reinterpret_cast<Wide*>(counters.data()),
              checksum.data(),
              key_secrets.data(),
              row_secrets.data(),
              lengths.data(),
              extent(counters, 0),
              extent(lengths, 0),
              extent(counters, 1),
              slope};
    require(counters.shape(2) == 2 && checksum.size() == 1 && key_secrets.size() == 4 &&
                row_secrets.size() == table_.rows && table_.prefix_rows < table_.rows &&
                all(
                    lengths, [](u64 length) { return length > 0 && length <= 64; }),
            "the counters have no valid shape");
  }

  void add(Array<const u64, 2> ids, Array<const u64, 2> text, Array<const i64> deltas, int sign) {
    const Keys keys = checked_keys(ids, text, deltas);
    nb::gil_scoped_release released;
    add_scaled(table_, keys, sign);
  }

  void merge(const ScaledKernel& other, int sign) {
    require(other.table_.counters != table_.counters && other.counters_.size() == counters_.size(),
            "the counters do not fit");
    nb::gil_scoped_release released;
    merge_scaled(table_, other.table_, sign);
  }

 private:
  Array<u64, 3> counters_;
  Array<u64> checksum_;
  Array<const u64> constants_[3];
  Scaled table_;
};

nb::tuple walk_word(Array<const bool, 2> marked, Array<const u64> secrets, Array<const u64> lengths,
                    Array<const u64> states, Array<const u8> debts) {
  Walk walk{marked.data(),
            secrets.data(),
            lengths.data(),
            extent(marked, 0),
            extent(marked, 1),
            {},
            {},
            {}};
  require(
      secrets.size() == walk.rows && lengths.size() == walk.rows && debts.size() == states.size(),
      "the arrays do not fit the rows");
  for (u64 row = 0, known = 0; row < walk.rows; known = walk.lengths[row++])
    require(walk.lengths[row] > known && walk.lengths[row] <= std::min<u64>(64, known + 32),
            "the lengths do not rise");
  {
    nb::gil_scoped_release released;
    for (std::size_t i = 0; i < states.size(); ++i)
      walk.extend(static_cast<i64>(i), states.data()[i], 0, debts.data()[i], 0);
  }
  return nb::make_tuple(to_numpy(walk.parents), to_numpy(walk.words), to_numpy(walk.debts));
}

}  // namespace

TURNSTILE_MODULE(module) {
  bind_counting(module);
  module.def("permute", &permute_values);
  module.def("add_residues", &add_to_residues);
  module.def("merge_words", &merge_words);
  module.def("walk", &walk_word);
  nb::class_<ScaledKernel>(module, "Scaled")
      .def(nb::init<Array<u64, 3>, Array<u64>, Array<const u64>, Array<const u64>, Array<const u64>,
                    u32>())
      .def("add", &ScaledKernel::add)
      .def("merge", &ScaledKernel::merge);
}

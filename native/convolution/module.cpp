// algorithms.convolution._native, with the bindings for residues, keys and the verifier.
#include <bit>
#include <memory>

#include "convolution/bindings.h"
#include "convolution/bucket_table.h"
#include "convolution/bulk.h"
#include "convolution/evaluate.h"
#include "convolution/packing.h"
#include "convolution/terms.h"
#include "convolution/transform.h"

namespace turnstile::convolution {
namespace {

Modulus modulus(u64 prime) {
  require(prime > 1 && prime < PRIME_LIMIT, "the prime must be below 2**49");
  return {prime, 1.0 / static_cast<double>(prime)};
}

void require_size(size_t size, const Input& roots) {
  require(size >= MIN_SIZE && std::has_single_bit(size), "the size must be a power of two from 32");
  require(roots.size() >= size / 2, "too few roots");
}

void require_window(int bits) { require(bits >= 1 && bits <= 16, "a window has 1 to 16 bits"); }

void require_buckets(const Input& buckets, size_t count) {
  const auto inside = [count](u64 bucket) { return bucket < count; };
  require(std::all_of(buckets.data(), buckets.data() + buckets.size(), inside), "no such bucket");
}

void forward_array(Input values, Output spectrum, Input roots, u64 prime) {
  require_size(spectrum.size(), roots);
  require(values.size() <= spectrum.size(), "more values than the transform holds");
  const nb::gil_scoped_release released;
  forward(values.data(), values.size(), spectrum.data(), spectrum.size(), roots.data(),
          modulus(prime));
}

void inverse_array(Output data, Input roots, u64 scale, u64 prime) {
  require_size(data.size(), roots);
  const nb::gil_scoped_release released;
  inverse(data.data(), data.size(), roots.data(), scale, modulus(prime));
}

// out = a * b + c, where `b` repeats to the length of `a`, and an empty `c` is zero.
void multiply_add_arrays(Input a, Input b, Input c, Output out, u64 prime) {
  const size_t count = a.size();
  require(out.size() == count && (c.size() == count || !c.size()), "the lengths differ");
  require(!count || (b.size() && count % b.size() == 0), "the factor does not repeat evenly");
  const nb::gil_scoped_release released;
  const size_t step = b.size() > 1, run = step ? b.size() : count;
  for (size_t at = 0; at < count; at += run)
    multiply_add(a.data() + at, b.data(), step, c.size() ? c.data() + at : nullptr, out.data() + at,
                 run, modulus(prime));
}

void inverses(Input values, Output out, u64 prime) {
  require(values.size() == out.size() && values.data() != out.data(), "the output does not fit");
  const nb::gil_scoped_release released;
  bulk_inverses(values.data(), out.data(), values.size(), modulus(prime));
}

void powers(u64 base, Input exponents, int window, Output out, u64 prime) {
  require(exponents.size() == out.size(), "the lengths differ");
  require_window(window);
  const nb::gil_scoped_release released;
  const Modulus m = modulus(prime);
  bulk_powers(base, exponents.data(), out.data(), out.size(), window, m);
}

void scatter(Output sums, Input buckets, Input values, u64 prime) {
  require(buckets.size() == values.size(), "the lengths differ");
  const nb::gil_scoped_release released;
  require_buckets(buckets, sums.size());
  const Modulus m = modulus(prime);
  for (size_t i = 0; i < buckets.size(); ++i)
    sums(buckets(i)) = add(sums(buckets(i)), values(i), m);
}

template <typename Rows>
BucketTable table(const Array<u64, 2>& cells, const Input& buckets, const Rows& rows,
                  const Output& out, u64 prime) {
  require(cells.shape(1) >= 3 && rows.shape(1) == cells.shape(1), "the lanes differ");
  require(rows.shape(0) == buckets.size() && out.size() == buckets.size(), "the lengths differ");
  require_buckets(buckets, cells.shape(0));
  return {cells.data(), cells.shape(1), modulus(prime)};
}

size_t remove_rows(Array<u64, 2> cells, Input buckets, Array<const u64, 2> rows, Output pure,
                   u64 prime) {
  const nb::gil_scoped_release released;
  return table(cells, buckets, rows, pure, prime)
      .remove(buckets.data(), rows.data(), buckets.size(), pure.data());
}

size_t take_pure(Array<u64, 2> cells, Input candidates, Array<u64, 2> rows, Output buckets,
                 u64 prime) {
  const nb::gil_scoped_release released;
  return table(cells, candidates, rows, buckets, prime)
      .take(candidates.data(), candidates.size(), buckets.data(), rows.data());
}

// Sorts the keys in place, and their values with them.
void sort(Output keys, Output values) {
  require(keys.size() == values.size(), "the lengths differ");
  const nb::gil_scoped_release released;
  const size_t count = keys.size();
  const std::unique_ptr<Term[]> terms(new Term[2 * count]);
  for (size_t i = 0; i < count; ++i) terms[i] = {keys(i), values(i)};
  sort_terms(terms.get(), terms.get() + count, count);
  for (size_t i = 0; i < count; ++i) keys(i) = terms[i].key, values(i) = terms[i].value;
}

// Fills the columns of `indices` from `column` on. An axis is its extent, step and first index.
void unpack_keys(Input keys, Array<const u64, 2> axes, size_t column, Array<u64, 2> indices) {
  const size_t count = axes.shape(0), stride = indices.shape(1);
  require(axes.shape(1) == 3 && indices.shape(0) == keys.size(), "the shapes differ");
  require(column <= stride && count <= stride - column, "no such column");
  if (!keys.size()) return;
  const nb::gil_scoped_release released;
  std::vector<Axis> digits;
  for (size_t i = 0; i < count; ++i) digits.emplace_back(axes(i, 0), axes(i, 1), axes(i, 2));
  unpack({keys.data(), keys.size()}, digits, indices.data() + column, stride);
}

// For each row of `limbs`, the sum of limb * point^key * 2^64. `constants` holds, as (low, high)
// words, the prime, then 1 and the point's coordinates in Montgomery's form.
void evaluate(Array<const u64, 2> keys, Array<const i64, 2> limbs, Array<const u64, 2> constants,
              int window, Array<u64, 2> sums) {
  const size_t count = keys.shape(1);
  require(limbs.shape(1) == count && sums.shape(0) == limbs.shape(0) && sums.shape(1) == 2 &&
              constants.shape(0) == keys.shape(0) + 2 && constants.shape(1) == 2,
          "the shapes differ");
  require_window(window);
  const nb::gil_scoped_release released;
  const auto constant = [&](size_t i) { return Wide{constants(i, 0), constants(i, 1)}; };
  const WideModulus m(constant(0));
  std::vector<Wide> powers(count, constant(1));
  for (size_t word = 0; word < keys.shape(0); ++word)
    exponentiate(powers.data(), word == 0, keys.data() + word * count, count, constant(word + 2),
                 constant(1), window, m);
  for (size_t row = 0; row < limbs.shape(0); ++row) {
    Wide sum{0, 0};
    for (size_t i = 0; i < count; ++i) sum = m.add(sum, m.multiply(powers[i], limbs(row, i)));
    sums(row, 0) = sum.low, sums(row, 1) = sum.high;
  }
}

}  // namespace
}  // namespace turnstile::convolution

TURNSTILE_MODULE(module) {
  using namespace turnstile::convolution;
  module.def("forward", forward_array);
  module.def("inverse", inverse_array);
  module.def("multiply_add", multiply_add_arrays);
  module.def("inverses", inverses);
  module.def("powers", powers);
  module.def("scatter", scatter);
  module.def("remove_rows", remove_rows);
  module.def("take_pure", take_pure);
  module.def("sort", sort);
  module.def("unpack", unpack_keys);
  module.def("evaluate", evaluate);
  bind_pairs(module), bind_limbs(module), bind_dicts(module);
}

// The bindings of algorithms.convolution._native. They check shapes and indices, then drop the GIL.
#include <bit>
#include <functional>
#include <memory>

#include "common/python.h"
#include "convolution/bulk.h"
#include "convolution/evaluate.h"
#include "convolution/bucket_table.h"
#include "convolution/terms.h"
#include "convolution/transform.h"

namespace turnstile {
namespace {

using Input = Array<const u64>;
using Output = Array<u64>;

Modulus modulus(u64 prime) {
  require(prime > 2 && prime < PRIME_LIMIT, "the prime must be below 2**49");
  return {prime, 1.0 / static_cast<double>(prime)};
}

const Kernels& kernels([[maybe_unused]] bool avx2) {
#ifdef TURNSTILE_AVX2
  if (avx2) return AVX2_KERNELS;
#endif
  return PORTABLE_KERNELS;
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

void forward(Input values, Output spectrum, Input roots, u64 prime, bool avx2) {
  require_size(spectrum.size(), roots);
  require(values.size() <= spectrum.size(), "more values than the transform holds");
  const nb::gil_scoped_release released;
  kernels(avx2).forward(values.data(), values.size(), spectrum.data(), spectrum.size(),
                        roots.data(), modulus(prime));
}

void inverse(Output data, Input roots, u64 scale, u64 prime, bool avx2) {
  require_size(data.size(), roots);
  const nb::gil_scoped_release released;
  kernels(avx2).inverse(data.data(), data.size(), roots.data(), scale, modulus(prime));
}

// out = a * b + c, where `b` repeats to the length of `a`, and an empty `c` is zero.
void multiply_add(Input a, Input b, Input c, Output out, u64 prime, bool avx2) {
  const size_t count = a.size();
  require(out.size() == count && (c.size() == count || !c.size()), "the lengths differ");
  require(!count || (b.size() && count % b.size() == 0), "the factor does not repeat evenly");
  const nb::gil_scoped_release released;
  const size_t step = b.size() > 1, run = step ? b.size() : count;
  for (size_t at = 0; at < count; at += run)
    kernels(avx2).multiply_add(a.data() + at, b.data(), step, c.size() ? c.data() + at : nullptr,
                               out.data() + at, run, modulus(prime));
}

void inverses(Input values, Output out, u64 prime) {
  require(values.size() == out.size() && values.data() != out.data(), "the output does not fit");
  const nb::gil_scoped_release released;
  bulk_inverses(values.data(), out.data(), values.size(), modulus(prime));
}

void powers(u64 base, Input exponents, int window, Output out, u64 prime, bool avx2) {
  require(exponents.size() == out.size(), "the lengths differ");
  require_window(window);
  const nb::gil_scoped_release released;
  const Modulus m = modulus(prime);
  bulk_powers(base, exponents.data(), out.data(), out.size(), window, kernels(avx2), m);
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
BucketTable table(const Array<u64, 2>& cells, const Input& buckets, const Rows& rows, const Output& out,
            u64 prime) {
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

// Multiplies term i of a by the terms starts[i] to stops[i] of b, which wrap around, and writes
// the sums that are not zero, in order. Values are modulo 2^61 - 1 if `modular`, else modulo 2^64.
size_t multiply_runs(Input a_keys, Input a_values, Input b_keys, Input b_values, Input starts,
                     Input stops, bool modular, size_t expected, Output keys, Output values) {
  const size_t rows = a_keys.size(), columns = b_keys.size();
  require(a_values.size() == rows && starts.size() == rows && stops.size() == rows &&
              b_values.size() == columns && keys.size() == values.size(),
          "the lengths differ");
  const nb::gil_scoped_release released;
  size_t pairs = 0;
  for (size_t i = 0; i < rows; ++i) {
    require(starts(i) <= stops(i) && stops(i) <= 2 * columns, "a run is out of range");
    pairs += stops(i) - starts(i);
  }
  require(pairs <= keys.size() && pairs >> 32 == 0, "too many pairs");
  thread_local Sums reused;
  Sums sums = std::move(reused);  // A local is much faster to reach.
  sums.reset(pairs, expected);
  const auto run = [&](auto times, auto plus) {
    const u64 *b_key = b_keys.data(), *b_value = b_values.data();
    for (size_t i = 0; i < rows; ++i) {
      const u64 key = a_keys(i), value = a_values(i), stop = stops(i);
      for (u64 at = starts(i); at < stop; ++at) {
        const u64 j = at < columns ? at : at - columns;
        sums.add({key + b_key[j], times(value, b_value[j])}, plus);
      }
    }
    const size_t count = sums.finish(keys.data(), values.data(), plus);
    reused = std::move(sums);
    return count;
  };
  if (!modular) return run(std::multiplies<u64>(), std::plus<u64>());
  return run([](u64 a, u64 b) { return field::multiply(a, b); },
             [](u64 a, u64 b) { return field::add(a, b); });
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
}  // namespace turnstile

NB_MODULE(_native, module) {
  module.def("forward", turnstile::forward);
  module.def("inverse", turnstile::inverse);
  module.def("multiply_add", turnstile::multiply_add);
  module.def("inverses", turnstile::inverses);
  module.def("powers", turnstile::powers);
  module.def("scatter", turnstile::scatter);
  module.def("remove_rows", turnstile::remove_rows);
  module.def("take_pure", turnstile::take_pure);
  module.def("sort", turnstile::sort);
  module.def("multiply_runs", turnstile::multiply_runs);
  module.def("evaluate", turnstile::evaluate);
}

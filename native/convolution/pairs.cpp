// The bindings of the engines that multiply pairs of terms.
#include "convolution/pairs.h"

#include <nanobind/stl/tuple.h>

#include <optional>

#include "convolution/arithmetic.h"
#include "convolution/bindings.h"
#include "convolution/shifts.h"

namespace turnstile::convolution {
namespace {

using SideArrays = std::tuple<Input, Input, Array<const u64, 2>>;

Side side(const SideArrays& arrays) {
  const auto& [positions, keys, values] = arrays;
  require(positions.size() == keys.size() && values.shape(0) == keys.size(), "the lengths differ");
  require(keys.size() >> 32 == 0, "too many terms");
  return {positions.data(), keys.data(), values.data(), keys.size(), values.shape(1)};
}

Found multiply(Window& window, const Side& a, const Side& b, Arithmetic arithmetic, size_t words,
               bool in_order, size_t expected) {
  const auto with = [&](auto values) { return window.multiply(values, in_order, expected); };
  if (arithmetic == Arithmetic::MANY_WORDS) {
    require(a.width > 1 && b.width > 1 && words > 0, "a value needs a sign and a size");
    if (a.width == 2 && b.width == 2 && words == 3) return with(ThreeWords());
    return with(ManyWords(a.width, b.width, words));
  }
  require(a.width == 1 && b.width == 1, "the values must have one word");
  require(words == (arithmetic == Arithmetic::TWO_WORDS ? 2 : 1), "the sums do not fit");
  if (arithmetic == Arithmetic::TWO_WORDS) return with(TwoWords());
  if (arithmetic == Arithmetic::FLOATS) return with(Floats());
  return arithmetic == Arithmetic::MERSENNE ? with(Mersenne()) : with(OneWord());
}

nb::ndarray<nb::numpy, u64> hand_over(Buffer& buffer, std::initializer_list<size_t> shape) {
  const nb::capsule owner(buffer.get(), [](void* words) noexcept { std::free(words); });
  return {buffer.release(), shape, owner};
}

// The keys and the sums of the product's terms at positions `first` to `last`.
auto multiply_window(SideArrays rows, SideArrays columns, u64 first, u64 last, bool in_order,
                     int arithmetic, size_t words, size_t expected) {
  const Side a = side(rows), b = side(columns);
  require(first <= last, "the window is empty");
  require(!in_order || (a.positions == a.keys && b.positions == b.keys), "keys must be positions");
  std::optional<Found> found;
  {
    const nb::gil_scoped_release released;
    thread_local Window reused;
    Window window = std::move(reused);  // A local is much faster to reach.
    require(window.open(a, b, first, last) >> 32 == 0, "too many pairs");
    found = multiply(window, a, b, static_cast<Arithmetic>(arithmetic), words, in_order, expected);
    reused = std::move(window);
  }
  return std::tuple(hand_over(found->keys, {found->count}),
                    hand_over(found->sums, {found->count, words}));
}

void add_shifts(Array<const double> array, Input offsets, Array<const double> weights, u64 start,
                Array<double> sums) {
  const std::span<const u64> shifts(offsets.data(), offsets.size());
  require(shifts.size() == weights.size(), "the lengths differ");
  require(std::ranges::is_sorted(shifts), "the offsets must rise");
  const nb::gil_scoped_release released;
  shift_and_add({array.data(), array.size()}, shifts, weights.data(), start,
                {sums.data(), sums.size()});
}

}  // namespace

void bind_pairs(nb::module_& module) {
  module.def("multiply_window", multiply_window);
  module.def("shift_and_add", add_shifts);
}

}  // namespace turnstile::convolution

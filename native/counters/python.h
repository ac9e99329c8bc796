// What the bindings of this extension share.
#pragma once
#include <algorithm>

#include "common/python.h"
#include "counters/keys.h"

namespace turnstile::counters {

template <typename A, typename Test>
bool all(const A& array, Test test) {
  return std::all_of(array.data(), array.data() + array.size(), test);
}

template <typename A>
u32 extent(const A& array, int axis) {
  require(array.shape(axis) > 0 && array.shape(axis) < u64{1} << 31, "an array has no valid shape");
  return static_cast<u32>(array.shape(axis));
}

inline Keys checked_keys(const Array<const u64, 2>& ids, const Array<const u64, 2>& text,
                         const Array<const i64>& deltas) {
  const std::size_t size = ids.shape(0);
  require(extent(ids, 1) <= 2 && text.shape(0) == size && text.shape(1) < 1 << 16 &&
              (deltas.size() == size || deltas.size() == 1),
          "the batch does not fit the counters");
  return {ids.data(),        text.data(),
          deltas.data(),     size,
          extent(ids, 1),    static_cast<u32>(text.shape(1)),
          deltas.size() == 1};
}

void bind_counting(nb::module_& module);

}  // namespace turnstile::counters

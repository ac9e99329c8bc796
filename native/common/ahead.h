// A loop for scattered writes.
#pragma once
#include <cstddef>

namespace turnstile {

// Calls `write(i, find(i))` for each i below `size`, but runs eight of `find` before their writes.
//
// The compiler cannot move a load above a write that may alias it, and not every processor does.
template <typename Find, typename Write>
static inline void for_each_ahead(std::size_t size, Find find, Write write) {
  std::size_t i = 0;
  for (; i + 8 <= size; i += 8) {
    const auto a = find(i), b = find(i + 1), c = find(i + 2), d = find(i + 3);
    const auto e = find(i + 4), f = find(i + 5), g = find(i + 6), h = find(i + 7);
    write(i, a), write(i + 1, b), write(i + 2, c), write(i + 3, d);
    write(i + 4, e), write(i + 5, f), write(i + 6, g), write(i + 7, h);
  }
  for (; i < size; ++i) write(i, find(i));
}

}  // namespace turnstile

// Adds to rows, and leaves every word reduced. Twin: sketches/_graph/rows.py.
#define TURNSTILE_NARROW
#include "common/vector.h"
#include "graph/kernels.h"

namespace turnstile::graph::TURNSTILE_BACKEND {
namespace {

#ifdef __GNUC__
using Cell = u64 __attribute__((vector_size(16), aligned(8), may_alias));
#endif

// For `a` below P, and `b` at most P.
template <typename Words>
inline Words add_reduced(Words a, Words b) {
  return (a + b + ((a + (b + 1)) >> 61)) & field::P;
}

inline void add_to_cells(u64* cells, const u8* levels, u32 columns, u64 first, u64 second) {
  const std::size_t level_words = 2 * columns;
#ifdef __GNUC__
#pragma GCC unroll 4
#endif
  for (u32 column = 0; column < columns; ++column) {
    u64* const cell = cells + levels[column] * level_words + 2 * std::size_t{column};
#ifdef __GNUC__
    Cell* const both = reinterpret_cast<Cell*>(cell);
    *both = add_reduced(*both, Cell{first, second});
#else
    cell[0] = add_reduced(cell[0], first);
    cell[1] = add_reduced(cell[1], second);
#endif
  }
}

}  // namespace

void add_ends(const Target* targets, std::size_t size, const End* ends, const u64* records,
              u32 columns) {
  const std::size_t words = record_words(columns);
  for (std::size_t t = 0; t < size; ++t) {
    const Target &target = targets[t], &next = targets[t + 1 < size ? t + 1 : t];
    // The next row is fetched a few lines for each end, so that it is here in time.
    const u64 *wanted = next.cells, *const last_wanted = wanted + 2 * columns * next.depth;
    for (const End* const last = ends + target.count; ends != last; ++ends) {
      prefetch(records + ends[END_LOOKAHEAD].edge() * words);
      for (int line = 0; line < 3 && wanted < last_wanted; ++line, wanted += 8) prefetch(wanted);
      const u64* const record = records + ends->edge() * words;
      const u64 negation = field::P * ends->side();
      add_to_cells(target.cells, reinterpret_cast<const u8*>(record + 2), columns,
                   record[0] ^ negation, record[1] ^ negation);
    }
  }
}

void add_words(u64* to, const u64* from, std::size_t size, int sign) {
  const u64 negation = sign < 0 ? field::P : 0;
  std::size_t i = 0;
  for (; i + LANES <= size; i += LANES)
    store(to + i, add_reduced(load(to + i), load(from + i) ^ negation));
  for (; i < size; ++i) to[i] = add_reduced(to[i], from[i] ^ negation);
}

}  // namespace turnstile::graph::TURNSTILE_BACKEND

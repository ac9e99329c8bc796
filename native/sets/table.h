// A set's cells, and where a key goes in them. Twin: sketches/_sets/layout.py.
#pragma once
#include <cstddef>
#include <vector>

#include "common/backend.h"
#include "common/hash.h"

namespace turnstile::sets {

// What each hash word of a key decides. The words that choose cells follow these.
enum Word : u32 { VALUE, CHECKSUM, MARK, FIRST_PLACE };

constexpr u32 TRACKS = 11;
constexpr u32 CELL_BITS = 27;
constexpr u32 MAX_PAIRS = 104;  // a multiple of every vector's lanes
constexpr u64 CHECK = 0xFF, HASHED_CHECK = 0xFC;

// Blocks come in pairs, the first in the low half of a word, since one hash word serves both.
struct Track {
  u32 pairs;
  u64 starts[MAX_PAIRS], widths[MAX_PAIRS];
};

// Where keys go. It is the same for all tables of one shape and seed.
struct Layout {
  u32 cells, id_words;
  u64 secrets[2 + FIRST_PLACE + MAX_PAIRS];
  Track tracks[TRACKS];
};

// A cell is 2 * id_words words: the sum of values, then the check. One more cell takes the writes
// that fall past the end.
struct Table {
  const Layout& layout;
  u64 *cells, *checksum;
};

struct Updates {
  const u64* ids;
  const i64* deltas;
  std::size_t size;
  bool share_delta;
};

TURNSTILE_KERNEL(add, void(const Table& table, const Updates& updates, int sign));

// Twin: `peel` in sketches/_sets/reference.py, which gives the same rows.
std::vector<u64> peel(const Table& table, u8* uses, u32 first, u32 known);

}  // namespace turnstile::sets

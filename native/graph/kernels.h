// The inner loops of a graph's rows. Twins: sketches/_graph/layout.py and rows.py.
//
// A batch is hashed into a *record* for each edge. Its *ends* are then sorted by vertex, so that
// each row comes into the cache once.
#pragma once
#include <cstddef>

#include "common/backend.h"
#include "keys/edge.h"

namespace turnstile::graph {

constexpr u32 LEVELS = 64;

// A record is the edge's two terms, then a byte for its level in each column, and last of all a
// byte for its depth: one more than the greatest of those.
static inline std::size_t record_words(u32 columns) { return (16 + columns + 1 + 31) / 32 * 4; }

// Records and checksums are written in groups of at most this many, and need that much to spare.
constexpr std::size_t RECORD_GROUP = 8;

struct Edges {
  const u64* ids;
  const i64* deltas;
  std::size_t size;
  bool share_delta;
};

// From the top: the vertex, the edge's depth, the edge's index, and 1 for the greater end.
struct End {
  static constexpr int INDEX_BITS = 24, VERTEX_SHIFT = 33;
  u64 bits;

  u32 vertex() const { return static_cast<u32>(bits >> VERTEX_SHIFT); }
  u32 depth() const { return bits >> (INDEX_BITS + 1) & 0xFF; }
  std::size_t edge() const { return bits >> 1 & ((1 << INDEX_BITS) - 1); }
  u64 side() const { return bits & 1; }
};

// A row that a change is about to write to.
struct Target {
  u32 vertex;
  u32 depth;  // the levels that the change reaches
  u64* cells;
  u64 checksum;   // what the change adds to the row's
  u32 count;      // of the sorted ends, how many are this vertex's
  u32 row_depth;  // the levels that the row has
};

TURNSTILE_KERNEL(write_records, void(const Edges& edges, int sign, const u64* secrets, u32 columns,
                                     u64* records, u64* checksums));

// Adds the sorted ends to their rows. `ends` has END_LOOKAHEAD more, of any edge.
constexpr std::size_t END_LOOKAHEAD = 12;
TURNSTILE_KERNEL(add_ends, void(const Target* targets, std::size_t size, const End* ends,
                                const u64* records, u32 columns));

TURNSTILE_KERNEL(add_words, void(u64* to, const u64* from, std::size_t size, int sign));

}  // namespace turnstile::graph

// The id of an undirected edge. Twin: sketches/_keys/edges.py.
#pragma once
#include "common/field.h"

namespace turnstile::keys {

constexpr int VERTEX_BITS = 30;

static inline u64 edge_id(u64 a, u64 b) {
  return a < b ? a << VERTEX_BITS | b : b << VERTEX_BITS | a;
}
static inline u64 lesser_end(u64 id) { return id >> VERTEX_BITS; }
static inline u64 greater_end(u64 id) { return id & ((u64{1} << VERTEX_BITS) - 1); }

}  // namespace turnstile::keys

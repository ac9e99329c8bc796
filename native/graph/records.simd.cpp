// Hashes several edges at a time. Twin: sketches/_graph/layout.py.
#include "common/vector.h"
#include "graph/kernels.h"

namespace turnstile::graph::TURNSTILE_BACKEND {

static_assert(LANES <= RECORD_GROUP);

void write_records(const Edges& edges, int sign, const u64* secrets, u32 columns, u64* records,
                   u64* checksums) {
  const std::size_t words = record_words(columns);
  for (std::size_t i = 0; i < edges.size; i += LANES) {
    const Ids<1> ids = load_ids<1>(edges.ids + i, edges.size - i);
    const Ids<1> absorbed = absorb(ids, secrets);
    Vector delta = edges.share_delta ? Vector(static_cast<u64>(*edges.deltas))
                                     : load_first(edges.deltas + i, edges.size - i);
    if (sign < 0) delta = Vector(0) - delta;
    const Vector weight = (hash_word(absorbed, secrets, 0) >> 4) + 1;
    store(checksums + i, delta * (weight | 1));
    const Vector weighted =
        reduce(multiply_residues(weight, delta + (is_negative(delta) & field::P)));

    Vector seen = 0;
    const auto levels_from = [&](u32 first) {
      Vector packed = 0;
      for (u32 column = first; column < first + 8 && column < columns; ++column) {
        const Vector hash = hash_word(absorbed, secrets, 1 + column);
        const Vector level = leading_zeros(hash | 2) + 1 - ((hash & hash << 1) >> 63);
        seen |= Vector(1) << level;
        packed |= level << static_cast<int>(8 * (column - first));
      }
      return packed;
    };
    for (u32 word = 0; word < words; word += 4) {
      const Vector a = word ? levels_from(8 * word - 16) : weighted;
      const Vector b =
          word ? levels_from(8 * word - 8) : reduce(multiply_residues(weighted, ids.low));
      const Vector c = levels_from(8 * word);
      Vector d = levels_from(8 * word + 8);
      if (word + 4 == words) d |= (Vector(64) - leading_zeros(seen)) << 56;
      store_transposed(records + i * words + word, words, a, b, c, d);
    }
  }
}

}  // namespace turnstile::graph::TURNSTILE_BACKEND

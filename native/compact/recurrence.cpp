// Linear recurrences. Twin: sketches/_compact/algebra.py.
#include <algorithm>
#include <utility>

#include "compact/algebra.h"

namespace turnstile::compact {

Residues shortest_recurrence(const Residues& terms, u32 prime) {
  // Both have their highest coefficient first. `older` last failed `gap` terms ago, by 1/`scale`.
  Residues current{1}, older{1}, mended;
  u64 scale = 1;
  for (std::size_t index = 0, gap = 1; index < terms.size(); ++index, ++gap) {
    const u64 miss = dot(current.begin(), terms.rend() - (index + 1), current.size(), prime);
    if (!miss) continue;
    mended = current;
    mended.resize(std::max(current.size(), gap + older.size()));
    const u64 factor = prime - miss * scale % prime;
    for (std::size_t i = 0; i < older.size(); ++i)
      mended[gap + i] = static_cast<u32>((mended[gap + i] + factor * older[i]) % prime);
    if (mended.size() > current.size()) older = current, scale = inverse(miss, prime), gap = 0;
    std::swap(current, mended);
  }
  return {current.rbegin(), current.rend()};
}

Residues continued(Residues terms, const Residues& recurrence, std::size_t length, u32 prime) {
  const std::size_t order = recurrence.size() - 1;
  while (terms.size() < length) {
    const u64 sum = dot(recurrence.begin(), terms.end() - order, order, prime);
    terms.push_back(static_cast<u32>(sum ? prime - sum : 0));
  }
  return terms;
}

}  // namespace turnstile::compact

#include "compact/recurrence.h"

#include <algorithm>
#include <utility>

namespace turnstile::compact {
namespace {

// The halves of the products are summed apart, so that the loop has no division.
template <typename First, typename Second>
u64 dot(First first, Second second, std::size_t size, u64 prime) {
  u64 low = 0, high = 0;
  for (std::size_t i = 0; i < size; ++i) {
    const u64 product = u64{*first++} * *second++;
    low += product & 0xFFFFFFFF, high += product >> 32;
  }
  return ((high % prime << 32) + low) % prime;
}

u64 inverse(u64 base, u64 prime) {
  u64 result = 1;
  for (u64 exponent = prime - 2; exponent; exponent >>= 1, base = base * base % prime)
    if (exponent & 1) result = result * base % prime;
  return result;
}

}  // namespace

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

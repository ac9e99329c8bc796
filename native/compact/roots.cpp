// Cantor and Zassenhaus's root finding. Twin: sketches/_shared/polynomials.py.
#include <algorithm>
#include <bit>
#include <utility>

#include "compact/algebra.h"

namespace turnstile::compact {
namespace {

// Polynomials have no zero as their highest coefficient, so the zero polynomial is empty.
struct Ring {
  u32 prime;

  u32 subtract(u32 a, u32 b) const { return a >= b ? a - b : a + prime - b; }

  // One coefficient of the product.
  u32 term(const Residues& a, const Residues& b, std::size_t index) const {
    const std::size_t first = index < b.size() ? 0 : index + 1 - b.size();
    const std::size_t end = std::min(index + 1, a.size());
    if (first >= end) return 0;
    return dot(a.begin() + first, b.rend() - (index - first + 1), end - first, prime);
  }

  Residues product(const Residues& a, const Residues& b) const {
    Residues result(a.empty() || b.empty() ? 0 : a.size() + b.size() - 1);
    for (std::size_t i = 0; i < result.size(); ++i) result[i] = term(a, b, i);
    return result;
  }

  Residues quotient(const Residues& a, const Residues& monic) const {
    const std::size_t degree = monic.size() - 1;
    Residues result(a.size() - std::min(a.size(), degree));
    for (std::size_t i = result.size(); i--;)
      result[i] = subtract(a[i + degree], term(result, monic, i + degree));
    return result;
  }

  Residues remainder(Residues a, const Residues& monic) const {
    const Residues times = quotient(a, monic);
    a.resize(a.size() - times.size());
    for (std::size_t i = 0; i < a.size(); ++i) a[i] = subtract(a[i], term(times, monic, i));
    while (!a.empty() && !a.back()) a.pop_back();
    return a;
  }

  Residues gcd(Residues monic, Residues other) const {
    for (other = remainder(other, monic); !other.empty(); other = remainder(other, monic)) {
      other = product(other, {inverse(other.back(), prime)});
      std::swap(monic, other);
    }
    return monic;
  }

  // (x + shift)^exponent, for an exponent above zero.
  Residues power(u32 shift, u32 exponent, const Residues& monic) const {
    Residues result{1};
    for (u32 bit = std::bit_floor(exponent); bit; bit >>= 1) {
      result = product(result, result);
      result = remainder(exponent & bit ? product(result, {shift, 1}) : result, monic);
    }
    return result;
  }

  // Splits distinct roots by whether root + shift is a square, for one shift after another.
  void split(const Residues& monic, u32 shift, Residues& found) const {
    if (monic.size() == 2) return found.push_back(prime - monic[0]);
    Residues factor;
    do {
      shift = (shift + 1) % prime;
      Residues character = power(shift, prime / 2, monic);
      character[0] = subtract(character[0], 1);
      factor = gcd(monic, character);
    } while (factor.size() == 1 || factor.size() == monic.size());
    split(factor, shift, found);
    split(quotient(monic, factor), shift, found);
  }
};

}  // namespace

Residues roots(const Residues& monic, u32 prime) {
  const Ring ring{prime};
  Residues found;
  // x^prime - x is the product of all linear factors, each once.
  if (monic[0] && (monic.size() == 2 || ring.power(0, prime, monic) == Residues{0, 1}))
    ring.split(monic, 0, found);
  std::sort(found.begin(), found.end());
  return found;
}

}  // namespace turnstile::compact

// Linear recurrences modulo a prime below 2^31. Twin: sketches/_compact/recurrence.py.
#pragma once
#include <cstddef>
#include <vector>

#include "common/field.h"

namespace turnstile::compact {

using Residues = std::vector<u32>;

// A monic polynomial, lowest coefficient first.
Residues shortest_recurrence(const Residues& terms, u32 prime);

// There must be at least as many terms as the recurrence's order.
Residues continued(Residues terms, const Residues& recurrence, std::size_t length, u32 prime);

}  // namespace turnstile::compact

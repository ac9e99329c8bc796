// What the files of bindings share. They check shapes and indices, then drop the GIL if they can.
#pragma once
#include "common/python.h"

namespace turnstile::convolution {

using std::size_t;
using Input = Array<const u64>;
using Output = Array<u64>;

void bind_pairs(nb::module_& module);
void bind_limbs(nb::module_& module);
void bind_dicts(nb::module_& module);

}  // namespace turnstile::convolution

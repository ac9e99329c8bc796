// Without a fused multiply and add, products in doubles are not exact, so the builds differ in
// kind.
#ifdef TURNSTILE_BUILD_PORTABLE
#include "convolution/transform_scalar.h"
#else
#include "convolution/transform_lanes.h"
#endif

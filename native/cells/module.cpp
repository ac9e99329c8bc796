#include "cells/cpu.h"
#include "common/python.h"

NB_MODULE(_native, module) { module.def("has_avx2", &turnstile::has_avx2); }

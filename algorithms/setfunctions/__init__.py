"""Learn a Fourier-sparse set function from few queries.

An oracle takes a boolean array `(batch, n)`, one subset a row, and returns `batch` floats. The
result is its spectrum `c`, where `f(x) = sum(c[S] * (-1) ** len(S & x))`.
"""

from algorithms.setfunctions._constants import SHTConstants
from algorithms.setfunctions._fit import fit
from algorithms.setfunctions._learn import learn, learn_graph
from algorithms.setfunctions._spectrum import LearningError, Spectrum

__all__ = ["LearningError", "SHTConstants", "Spectrum", "fit", "learn", "learn_graph"]

# Pickles and tracebacks then name the public place, which is the one that will not move.
for _name in __all__:
    globals()[_name].__module__ = __name__

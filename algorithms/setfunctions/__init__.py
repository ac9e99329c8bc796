"""Learn a Fourier-sparse set function from few queries.

An oracle takes a boolean array `(batch, n)`, one subset a row, and returns `batch` floats. The
result is its spectrum `c`, where `f(x) = sum(c[S] * (-1) ** len(S & x))`.
"""

from algorithms.setfunctions._fit import fit
from algorithms.setfunctions._learn import learn, learn_graph
from algorithms.setfunctions._sht.constants import SHTConstants
from algorithms.setfunctions._spectrum import LearningError, Spectrum
from sketches._shared.public import publish

__all__ = ["LearningError", "SHTConstants", "Spectrum", "fit", "learn", "learn_graph"]

publish(__name__)

"""Explain a function of subsets by its Shapley values, or learn a sparse one from few queries.

An oracle takes a boolean array `(batch, n)`, one subset a row, and returns `batch` floats. What
`learn` returns is its spectrum `c`, where `f(x) = sum(c[S] * (-1) ** len(S & x))`.
"""

from algorithms.setfunctions._explain import explain, shapley
from algorithms.setfunctions._fit import fit
from algorithms.setfunctions._learn import learn, learn_graph
from algorithms.setfunctions._shapley.attribution import Attribution
from algorithms.setfunctions._sht.constants import SHTConstants
from algorithms.setfunctions._spectrum import LearningError, Spectrum
from sketches._shared.public import publish

__all__ = [
    "Attribution",
    "LearningError",
    "SHTConstants",
    "Spectrum",
    "explain",
    "fit",
    "learn",
    "learn_graph",
    "shapley",
]

publish(__name__)

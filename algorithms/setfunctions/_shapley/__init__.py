"""Shapley values of any set function. docs/internals/shapley-estimator.md explains the method.

Throughout, `signs` has a subset in each row, with 1 for an element that is in and -1 for one that
is out. Only a function's *odd part*, `(f(S) - f(complement of S)) / 2`, has Shapley value.
"""

"""The options that the public functions share, and their checks."""

import random
from dataclasses import dataclass, field
from typing import Literal, TypeAlias, get_args

import numpy as np

from algorithms.convolution._engines.bfn import DenseConvolution
from algorithms.convolution._engines.job import Job
from algorithms.convolution._values import as_int
from sketches._shared import arguments

Method: TypeAlias = Literal["auto", "direct", "dense", "peeling", "bfn"]
_METHODS = get_args(Method)


@dataclass(frozen=True)
class Options:
    job: Job = field(default_factory=Job)
    method: str = "auto"
    dense: DenseConvolution | None = None
    below: int | None = None
    exact: bool = True


def read_options(
    method: str,
    seed: int | None,
    max_terms: int,
    workers: int,
    dense: DenseConvolution | None,
    modulus: int | None = None,
    below: int | None = None,
    exact: bool = True,
) -> Options:
    if not isinstance(method, str) or method not in _METHODS:
        choices = ", ".join(map(repr, _METHODS))
        raise ValueError(f"method must be one of {choices}, not {arguments.show(method)}")
    if dense is not None and not callable(dense):
        raise TypeError(f"dense must be a function of two arrays, not {arguments.show(dense)}")
    if dense is not None and method != "bfn":
        raise ValueError(f"dense is used only by method='bfn', not by {method!r}")
    if not isinstance(exact, bool | np.bool_):
        raise TypeError(f"exact must be True or False, not {arguments.show(exact)}")
    job = Job(
        random.Random(None if seed is None else arguments.seed(seed)),
        arguments.integer("max_terms", max_terms, 0),
        arguments.workers(workers),
        None if modulus is None else arguments.integer("modulus", as_int(modulus), 2),
    )
    below = None if below is None else arguments.integer("below", as_int(below), 0)
    return Options(job, method, dense, below, bool(exact))

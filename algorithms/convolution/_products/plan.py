"""Checks that the factors suit each other and the options, and multiplies them all."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from algorithms.convolution._options import Options
from algorithms.convolution._products import inexact
from algorithms.convolution._products.limits import Limits
from algorithms.convolution._products.operand import Operand, multiply
from algorithms.convolution._products.order import by_halves, by_squares
from algorithms.convolution._vector import SparseVector


def multiply_all(factors: dict[str, Operand], options: Options, exponent: int = 1) -> SparseVector:
    """The product of `factors`, which errors call by their keys, or a power of the only one."""
    shape = _index_shape(factors)
    floats = any(factor.exponent is not None for factor in factors.values())
    _check(factors, shape, floats, options)
    operands = [factor.kept(options) for factor in factors.values()]
    if not operands or exponent == 0:
        one = Operand.of(np.zeros((1, *shape), np.int64), np.ones(1, np.int64), None)
        operands, exponent = [one.kept(options)], 1
    if not all(map(len, operands)) or _starts_too_late(operands, exponent, options.below):
        values = np.empty(0, np.float64 if floats else np.int64)
        return SparseVector(np.empty((0, *shape), np.int64), values)

    options = options if floats or options.exact else replace(options, exact=True)
    limits = Limits(operands, exponent, options)

    def step(x: Operand, y: Operand, _: int) -> Operand:
        limits.before_step(x, y)
        return multiply(x, y, options)

    if len(operands) * exponent == 1:
        options.job.admit(len(only := operands[0]))
        result = replace(only, axes=only.axes.copy(), numbers=only.numbers.copy())
    elif not options.exact:
        result = inexact.product(operands, exponent, options, limits)
    elif exponent > 1:
        result = by_squares(operands[0].as_integers(), exponent, step)
    else:
        result = by_halves([operand.as_integers() for operand in operands], step)
    return (result.as_floats() if floats else result).to_vector()


def _starts_too_late(operands: list[Operand], exponent: int, below: int | None) -> bool:
    return below is not None and exponent * sum(int(x.axes[0, 0]) for x in operands) >= below


def _index_shape(factors: dict[str, Operand]) -> tuple[int, ...]:
    """The shape of one index. An empty input may say nothing about it."""
    shapes = {x.shape: name for name, x in reversed(factors.items()) if x.shape is not None}
    if len(shapes) > 1:
        in_order = sorted(shapes.items(), key=lambda item: list(factors).index(item[1]))
        (one, first), (other, second) = (
            (f"tuples of {shape[0]}" if shape else "integers", name) for shape, name in in_order[:2]
        )
        raise ValueError(f"the indices of {first} are {one}, but those of {second} are {other}")
    return next(iter(shapes), ())


def _check(
    factors: dict[str, Operand], shape: tuple[int, ...], floats: bool, options: Options
) -> None:
    def refuse(rule: str, breaks: Callable[[Operand], object], advice: str = "") -> None:
        for name, factor in factors.items():
            if len(factor) and breaks(factor):
                raise ValueError(f"{rule}, and {name} has one{advice}")

    def has_negative_value(factor: Operand) -> object:
        return factor.numbers[factor.numbers.argmin()] < 0

    if options.below is not None:
        if shape not in ((), (1,)):
            raise ValueError(f"below needs indices of one axis, not tuples of {shape[0]}")
        refuse("below takes no negative index", lambda factor: factor.axes[0, 0] < 0)
    if options.job.modulus is not None and floats:
        name = next(name for name, factor in factors.items() if factor.exponent is not None)
        raise TypeError(f"modulus needs integer values, and {name} has floats")
    if floats and not options.exact:
        refuse("exact=False takes no negative values", has_negative_value, ": they could cancel")
    if options.method == "bfn" and options.job.modulus is None:
        refuse("method='bfn' takes no negative values", has_negative_value, ": use method='auto'")

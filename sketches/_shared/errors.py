"""The exceptions of the package."""


class SketchError(Exception):
    """The base of every error that is about a sketch, not about an argument.

    Examples:
        >>> from sketches import DecodeError, SketchError
        >>> issubclass(DecodeError, SketchError)
        True
    """


class DecodeError(SketchError):
    """A query could not give a verified answer. The sketch is unchanged.

    Examples:
        >>> from sketches import SparseRecovery
        >>> sketch = SparseRecovery(10)
        >>> sketch.update(range(1000))
        >>> sketch.recover()
        Traceback (most recent call last):
        DecodeError: more keys are left than the capacity of 10 ...
    """


class IncompatibleSketchError(SketchError):
    """Two sketches differ in class or in an option, so they cannot be combined.

    Examples:
        >>> from sketches import L0Sampler
        >>> L0Sampler(seed=1) + L0Sampler(seed=2)
        Traceback (most recent call last):
        IncompatibleSketchError: the sketches differ in seed: 1 and 2
    """


class FormatError(SketchError):
    """The bytes are not a whole sketch in a format that this release reads.

    Examples:
        >>> import sketches
        >>> sketches.from_bytes(sketches.L0Sampler().to_bytes()[:50])
        Traceback (most recent call last):
        FormatError: the sketch is cut short: it has 50 of its ... bytes
    """

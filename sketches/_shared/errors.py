"""The exceptions of the package."""


class SketchError(Exception):
    """The base of every error that is about a sketch, not about an argument."""


class DecodeError(SketchError):
    """A query could not give a verified answer. The sketch is unchanged."""


class IncompatibleSketchError(SketchError):
    """Two sketches differ in class or in an option, so they cannot be combined."""


class FormatError(SketchError):
    """The bytes are not a whole sketch in a format that this release reads."""

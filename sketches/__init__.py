"""Small, mergeable sketches of streams with deletions."""

from sketches._backend import backend
from sketches._errors import DecodeError, FormatError, IncompatibleSketchError, SketchError

__all__ = ["DecodeError", "FormatError", "IncompatibleSketchError", "SketchError", "backend"]

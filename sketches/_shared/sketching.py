"""What other packages need of a sketch, beyond its public verbs."""

from sketches._core.file import MAGIC
from sketches._core.sketch import Feed, ids_of

__all__ = ["MAGIC", "Feed", "ids_of"]

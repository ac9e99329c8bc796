"""What other packages need of a sketch, beyond its public verbs."""

from sketches._core.access import Feed, ids_of
from sketches._core.file import MAGIC

__all__ = ["MAGIC", "Feed", "ids_of"]

"""The rows as a file holds them: only the cells that are not zero, and a bit for every cell."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from sketches._core.file import read_field, read_words
from sketches._graph.block import Block
from sketches._graph.layout import LEVELS, Layout
from sketches._shared import field


def dump(blocks: Iterable[Block]) -> dict[str, Any]:
    vertices, depths, checksums, words = (bytearray() for _ in range(4))
    marks = [np.zeros(0, np.bool_)]
    for block in blocks:
        cells = block.cells.reshape(-1, 2)
        marks.append((cells[:, 0] | cells[:, 1]) != 0)
        vertices += block.vertices.astype("<u4").tobytes()
        depths += block.depths.astype(np.uint8).tobytes()
        checksums += block.checksums.astype("<u8").tobytes()
        words += np.compress(marks[-1], cells, axis=0).astype("<u8", copy=False).tobytes()
    occupied = np.packbits(np.concatenate(marks), bitorder="little").tobytes()
    return {
        "vertices": vertices,
        "depths": depths,
        "checksums": checksums,
        "occupied": occupied,
        "words": words,
    }


class Stored:
    """An untrusted `dump`. It takes memory in proportion to the file until `blocks` is read."""

    def __init__(self, cells: dict[str, Any], layout: Layout) -> None:
        vertices, depths, occupied = (
            read_field(cells, name, bytes) for name in ("vertices", "depths", "occupied")
        )
        if len(vertices) != 4 * len(depths):
            raise ValueError("'vertices' and 'depths' differ in length")
        self.vertices = np.frombuffer(vertices, "<u4").astype(np.int64)
        self.depths = np.frombuffer(depths, np.uint8).astype(np.int64)
        if (np.diff(self.vertices, append=layout.n) <= 0).any():
            raise ValueError("'vertices' must rise, and stay below n")
        if ((self.depths < 1) | (self.depths > LEVELS)).any():
            raise ValueError(f"'depths' must be from 1 to {LEVELS}")
        count = int(self.depths.sum()) * layout.columns
        bits = np.unpackbits(np.frombuffer(occupied, np.uint8), bitorder="little").view(np.bool_)
        if len(occupied) != -(-count // 8) or bits[count:].any():
            raise ValueError("'occupied' has the wrong length")
        self._marks = bits[:count].reshape(-1, layout.columns)
        self._checksums = read_words(cells, "checksums", self.depths.shape)
        ends_in_zeros = ~self._marks[np.cumsum(self.depths) - 1].any(axis=1)
        if (ends_in_zeros & ((self.depths > 1) | (self._checksums == 0))).any():
            raise ValueError("a row ends in a level of zeros")
        self._words = read_words(cells, "words", (int(np.count_nonzero(bits)), 2))

    def blocks(self, parts: Iterable[slice]) -> Iterator[Block]:
        """The rows of each part of `vertices`. The parts must follow each other from the first."""
        marks, words = self._marks, self._words
        for part in parts:
            own_marks, marks = np.split(marks, [self.depths[part].sum()])
            own_words, words = np.split(words, [np.count_nonzero(own_marks)])
            if own_words.max(initial=0) >= field.P or not (own_words[:, 0] | own_words[:, 1]).all():
                raise ValueError("'words' must hold residues, and no cell of zeros")
            cells = np.zeros((*own_marks.shape, 2), np.uint64)
            cells.reshape(-1, 2)[np.flatnonzero(own_marks)] = own_words
            yield Block(self.vertices[part], self.depths[part], cells, self._checksums[part])

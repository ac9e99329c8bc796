"""The connected components of a graph whose edges come and go."""

import numpy as np

from sketches._core.access import reading
from sketches._core.options import common_params
from sketches._core.sketch import Sketch
from sketches._graph.forest import Forest, grow_forest
from sketches._graph.layout import Layout, columns_for
from sketches._graph.rows import VertexRows
from sketches._keys.edges import VERTEX_BITS, EdgeCodec
from sketches._shared import arguments
from sketches._shared.arrays import I64
from sketches._shared.errors import DecodeError


class GraphSketch(Sketch, kind="GraphSketch"):
    """Finds the components of an undirected graph on `range(n)`, without keeping its edges.

    Its keys are edges: a pair, a list of pairs, or an array or table of two columns. An edge is
    present while its net count is not zero. `(u, v)` is `(v, u)`, and a loop changes nothing. An
    edge whose count is beyond ±2**31 is never followed, so a query that needs it raises.

    A vertex with no edge takes no memory, and any other takes 1 to 5 KB. So the sketch is smaller
    than the list of edges only where vertices have several hundred edges each. An update or merge
    that would take it past 2 GiB raises `ValueError`, and changes nothing.

    Args:
        n: The number of vertices, up to 2**30.
        failure_rate: The most likely that a query may be to raise `DecodeError`, from 0.5 to
            2**-64. It is fitted to simulations, and holds if the edges do not depend on the seed.
        seed: Picks the hashes, from 0 to 2**64 - 1.
        tag: Free text, to keep sketches of different things from being merged.

    Raises:
        TypeError, ValueError: An option is not valid.

    Examples:
        >>> from sketches import GraphSketch
        >>> graph = GraphSketch(5)
        >>> graph.update([(0, 1), (1, 2), (2, 3)])
        >>> graph.update((2, 1), -1)
        >>> graph.components().tolist()
        [0, 0, 2, 2, 4]
    """

    def __init__(self, n: int, *, failure_rate: float = 1e-6, seed: int = 0, tag: str = "") -> None:
        n = arguments.integer("n", n, 1, 2**VERTEX_BITS)
        params = {"n": n, **common_params(failure_rate, seed, tag)}
        layout = Layout(n, columns_for(n, params["failure_rate"]), params["seed"])
        super().__init__(params, EdgeCodec(n), VertexRows(layout))

    def components(self) -> I64:
        """An array of length `n`: the least vertex of each vertex's component.

        Raises:
            DecodeError: The components could not be verified.

        Examples:
            >>> from sketches import GraphSketch
            >>> graph = GraphSketch(4)
            >>> graph.update((3, 1))
            >>> graph.components().tolist()
            [0, 1, 2, 1]
        """
        forest = self._forest()
        least = np.arange(self._params["n"], dtype=np.int64)
        least[forest.vertices] = forest.least
        return least

    def spanning_forest(self) -> I64:
        """An `(m, 2)` array of present edges that connect each component, with no cycle.

        Each row has `u < v`, and the rows are sorted. Its time and memory do not depend on `n`.

        Raises:
            DecodeError: The components could not be verified.

        Examples:
            >>> from sketches import GraphSketch
            >>> graph = GraphSketch(10**9)
            >>> graph.update([(7, 5), (7, 123_456_789)])
            >>> graph.spanning_forest().tolist()
            [[5, 7], [7, 123456789]]
        """
        return self._forest().edges

    def __eq__(self, other: object) -> bool:
        # The difference of two graphs, which other classes compare with zero, may not fit.
        if not isinstance(other, GraphSketch) or other._params != self._params:
            return super().__eq__(other)
        with reading(self) as mine, reading(other) as theirs:
            return bool(mine.rows == theirs.rows)

    def _forest(self) -> Forest:
        with reading(self) as state:
            block, layout = state.whole(), state.layout
        forest = grow_forest(block, layout)
        if len(forest.unfinished):
            raise DecodeError(
                f"edges leave the part of the graph found around vertex {forest.unfinished[0]}, "
                "but none can be read: their counts are beyond ±2**31, or, at a rate under "
                f"{self._params['failure_rate']:.3g}, the seed is unlucky"
            )
        return forest

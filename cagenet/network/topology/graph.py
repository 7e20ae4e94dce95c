"""An undirected graph on the defenders 0 … n − 1.

networkx builds and reads graphs for cagenet, but takes longer to import than a run takes to start,
so the few questions that every run asks of its graph are answered here.
"""

from collections.abc import Iterable, Iterator
from functools import cached_property

from cagenet.phrases import some

Edge = tuple[int, int]


class Graph:
    def __init__(self, count: int, edges: Iterable[Edge]) -> None:
        self.count = count
        self.edges: tuple[Edge, ...] = tuple(sorted({(min(a, b), max(a, b)) for a, b in edges if a != b}))
        self.neighbours: list[list[int]] = [[] for _ in range(count)]
        for a, b in self.edges:  # sorted edges leave every list sorted
            self.neighbours[a].append(b)
            self.neighbours[b].append(a)

    def _waves(self, sources: Iterable[int]) -> Iterator[set[int]]:
        """The nodes at 0, 1, 2 … hops from the nearest source."""
        behind: set[int] = set()
        wave = set(sources)
        while wave:
            yield wave
            behind, wave = wave, {far for near in wave for far in self.neighbours[near]} - wave - behind

    def farthest(self, sources: Iterable[int]) -> int:
        """The most hops that news from the sources needs to reach a node."""
        return max(sum(1 for _ in self._waves(sources)) - 1, 0)

    @cached_property
    def parts(self) -> list[list[int]]:
        parts: list[list[int]] = []
        placed: set[int] = set()
        for node in range(self.count):
            if node not in placed:
                parts.append(sorted(member for wave in self._waves([node]) for member in wave))
                placed.update(parts[-1])
        return parts

    @property
    def connected(self) -> bool:
        return len(self.parts) == 1

    @cached_property
    def diameter(self) -> int | None:
        if not self.connected:
            return None
        if self.count * len(self.edges) < 500_000:
            return max(self.farthest([node]) for node in range(self.count))
        from scipy.sparse import coo_array, csgraph

        tails, heads = zip(*self.edges, strict=True)
        matrix = coo_array(([1.0] * len(tails), (tails, heads)), shape=(self.count, self.count)).tocsr()
        blocks = (range(first, min(first + 256, self.count)) for first in range(0, self.count, 256))
        return int(max(csgraph.dijkstra(matrix, directed=False, indices=block).max() for block in blocks))

    def describe_parts(self, names: tuple[str, ...] | None = None) -> str:
        labels = [[f"{node} ({names[node]})" if names else node for node in part] for part in self.parts]
        return some(f"{{{some(part, 20)}}}" for part in labels)

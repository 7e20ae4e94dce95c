"""The mixing matrix W of a graph, and how fast it mixes."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from cagenet.errors import bad_key, bad_value
from cagenet.network.topology.graph import Graph
from cagenet.scenario.schema import Rows

_DENSE_UP_TO = 250
_DIGITS = 12  # eigenvalue routines differ in their last bits from one library and thread count to the next
_TOLERANCE = 1e-6


class Mixing:
    """A graph with its weights. `rows[i][j]` is w_ij for each neighbour j; the diagonal takes the rest."""

    def __init__(self, graph: Graph, weights: str | Rows) -> None:
        self.graph = graph
        degrees = [len(neighbours) for neighbours in graph.neighbours]
        if not isinstance(weights, str):
            _check_matrix(weights, graph)
            self.rows = [{j: weights[i][j] for j in near} for i, near in enumerate(graph.neighbours)]
        elif weights == "metropolis" or not graph.edges:
            self.rows = [
                {j: 1 / (1 + max(degrees[i], degrees[j])) for j in near} for i, near in enumerate(graph.neighbours)
            ]
        else:
            constant = 1 / max(degrees) if weights == "max_degree" else _best_constant(graph)
            self.rows = [dict.fromkeys(near, constant) for near in graph.neighbours]

    @cached_property
    def theta(self) -> float:
        """θ = ‖W − 11ᵀ/n‖₂, the share of a disagreement that survives a round."""
        count = self.graph.count
        if not self.graph.connected:
            return 1.0
        laplacian = _laplacian(self.rows)
        if count <= _DENSE_UP_TO:
            return round(float(np.linalg.norm(np.eye(count) - laplacian - 1 / count, 2)), _DIGITS)
        # I − WᵀW is a Laplacian too, and its second eigenvalue is 1 − θ².
        gap = _second_eigenvalue(laplacian + laplacian.T - laplacian.T @ laplacian)
        return round(math.sqrt(max(1 - gap, 0.0)), _DIGITS)


def _laplacian(rows: list[dict[int, float]]) -> Any:
    """I − W, dense for a small graph and sparse for a large one."""
    entries = [(i, j, -weight) for i, row in enumerate(rows) for j, weight in row.items()]
    entries += [(i, i, sum(row.values())) for i, row in enumerate(rows)]
    tails, heads, values = zip(*entries, strict=True)
    if len(rows) <= _DENSE_UP_TO:
        dense = np.zeros((len(rows), len(rows)))
        dense[tails, heads] = values
        return dense
    from scipy.sparse import csc_array

    return csc_array((values, (tails, heads)))


def _best_constant(graph: Graph) -> float:
    """2 / (λ₂ + λₙ) of the graph's Laplacian."""
    laplacian = _laplacian([dict.fromkeys(near, 1.0) for near in graph.neighbours])
    if graph.count <= _DENSE_UP_TO:
        second, largest = np.linalg.eigvalsh(laplacian)[[1, -1]]
    else:
        second = _second_eigenvalue(laplacian) if graph.connected else 0.0
        # No eigenvalue exceeds the largest sum of the degrees at an edge's ends.
        ceiling = max(len(graph.neighbours[a]) + len(graph.neighbours[b]) for a, b in graph.edges)
        [largest] = _eigenvalues_near(laplacian, ceiling + 1e-6, 1)
    return float(f"{2 / (second + largest):.{_DIGITS}g}")


def _second_eigenvalue(laplacian: Any) -> float:
    return float(max(_eigenvalues_near(laplacian, -1e-8, 2)))


def _eigenvalues_near(matrix: Any, shift: float, count: int) -> Any:
    from scipy.sparse.linalg import eigsh

    start = np.random.default_rng(0).random(matrix.shape[0])
    return eigsh(matrix, count, sigma=shift, v0=start, return_eigenvectors=False)


def _check_matrix(weights: Rows, graph: Graph) -> None:
    count = graph.count
    if len(weights) != count or any(len(row) != count for row in weights):
        raise bad_key("network.weights", f"must have {count} rows of {count} numbers, one for each defender")
    matrix = np.array(weights)
    for i, j in np.argwhere(matrix != 0).tolist():
        if matrix[i, j] < 0:
            raise bad_value(f"network.weights[{i}][{j}]", matrix[i, j], "must not be negative")
        if i != j and j not in graph.neighbours[i]:
            raise bad_value(f"network.weights[{i}][{j}]", matrix[i, j], f"the graph has no edge {i}–{j}")
    for line, sums in (("row", matrix.sum(axis=1)), ("column", matrix.sum(axis=0))):
        worst = int(np.abs(sums - 1).argmax())
        if abs(sums[worst] - 1) > _TOLERANCE:
            raise bad_key("network.weights", f"is not doubly stochastic: {line} {worst} sums to {sums[worst]:.9g}")

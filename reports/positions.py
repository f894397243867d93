"""Where to draw each bus. Case files hold no coordinates, so distance stands for hops."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial.distance import cdist

from ..data.network import Floats, Ints

_PIVOTS = 40
_RELAXED_UP_TO = 1500  # buses; stress needs every pair


def positions(buses: int, start: Ints, end: Ints) -> Floats:
    """Pivot MDS (Brandes and Pich, 2007), then stress majorisation."""
    ends = start.astype(np.int32), end.astype(np.int32)  # older SciPy takes no other
    graph = coo_array((np.ones(len(start)), ends), shape=(buses, buses)).tocsr()
    graph.data[:] = 1

    def hops(sources: Ints | None) -> Floats:
        found = dijkstra(graph, directed=False, indices=sources)
        return np.where(np.isfinite(found), found, found[np.isfinite(found)].max() + 1.5)

    rng = np.random.default_rng(0)
    squares = hops(rng.permutation(buses)[:_PIVOTS]).T ** 2
    centred = squares - squares.mean(0) - squares.mean(1, keepdims=True) + squares.mean()
    points = np.pad(_principal(centred), [(0, 0), (0, 2)])[:, :2]
    points = points / max(np.abs(points).max(), 1e-9) + rng.normal(0, 0.01, points.shape)
    if 2 < buses <= _RELAXED_UP_TO:
        points = _principal(_relaxed(points, hops(None), 300 if buses < 200 else 25))
    return points


def _principal(table: Floats) -> Floats:
    """Turned so that it is widest from left to right."""
    left, sizes, _ = np.linalg.svd(table - table.mean(0), full_matrices=False)
    return (left * sizes)[:, :2]


def _relaxed(points: Floats, hops: Floats, rounds: int) -> Floats:
    pull = np.divide(1, hops, out=np.zeros_like(hops), where=hops > 0)
    weight = pull**2
    inverse = np.linalg.inv(np.diag(weight.sum(1)) - weight + 1 / len(hops))
    for _ in range(rounds):
        spring = pull / np.maximum(cdist(points, points), 1e-9)
        points = inverse @ (spring.sum(1, keepdims=True) * points - spring @ points)
    return points

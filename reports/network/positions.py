"""Where to draw each bus. Case files hold no coordinates, so distance stands for hops."""

from typing import Any

import numpy as np
import scipy  # which loads `spatial` on first use: only for a large network
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components, dijkstra

from ...data.network import Floats, Ints

ASPECT = 1.6  # the frame is this wide and 1 high

_PIVOTS = 100
_EXACT_UP_TO = 400  # buses; exact stress needs every pair
_SPREAD_ABOVE = 60
# On a scale where an even spread puts buses 1 apart:
_REACH = 3.0
_PUSH = 0.8
_MOST_PULL = 1.5


def positions(buses: int, start: Ints, end: Ints) -> Floats:
    """Places each bus in the frame, given the two ends of each branch.

    Pivot MDS (Brandes and Pich, 2007) gives a start, and stress majorisation improves it. A large
    network is then spread out, so that every bus has room.
    """
    if buses < 3:
        return np.column_stack([np.linspace(0, ASPECT, buses + 2)[1:-1], np.full(buses, 0.5)])
    graph = _graph(buses, start, end)
    rng = np.random.default_rng(0)
    pivots, hops = _pivots(graph)
    squares = hops.T**2
    centred = squares - squares.mean(0) - squares.mean(1, keepdims=True) + squares.mean()
    points = _principal(centred)
    points = points * hops.max() / np.ptp(points) + rng.normal(0, 0.1, points.shape)
    if buses <= _EXACT_UP_TO:
        points = _relaxed(points, dijkstra(graph))
    else:
        points = _relaxed_sparsely(points, graph, pivots, hops)
    points = _principal(points)
    return _framed(_spread(points, graph) if buses > _SPREAD_ABOVE else points)


def _framed(points: Floats) -> Floats:
    """Stretches the points to fill the frame, but lets a straight feeder stay thin."""
    frame = np.array([ASPECT, 1])
    low = points.min(axis=0)
    high = points.max(axis=0)
    scale = frame / np.maximum(high - low, 1e-9)
    return frame / 2 + (points - (low + high) / 2) * np.minimum(scale, 1.5 * scale.min())


def _graph(buses: int, start: Ints, end: Ints) -> Any:
    """The network as a graph, with islands tied to the largest so that they have a distance."""

    def joining(one: Ints, other: Ints) -> Any:
        ends = np.r_[one, other].astype(np.int32), np.r_[other, one].astype(np.int32)  # for SciPy
        graph = coo_array((np.ones(2 * len(one)), ends), shape=(buses, buses)).tocsr()
        graph.data[:] = 1
        return graph

    graph = joining(start, end)
    _, island = connected_components(graph)
    firsts = np.unique(island, return_index=True)[1]
    main = firsts[np.bincount(island).argmax()]
    reach = dijkstra(graph, indices=main)
    shore = np.where(np.isfinite(reach), reach, -1).argmax()
    others = firsts[firsts != main]
    return graph + 2 * joining(others, np.full(len(others), shore))


def _pivots(graph: Any) -> tuple[Ints, Floats]:
    """Picks buses that lie far apart, and returns them with the hops from each to every bus."""
    pivots = []
    hops = []
    nearest = np.full(graph.shape[0], np.inf)
    for _ in range(min(_PIVOTS, len(nearest))):
        pivots.append(nearest.argmax())
        hops.append(dijkstra(graph, indices=pivots[-1]))
        nearest = np.minimum(nearest, hops[-1])
    return np.array(pivots), np.array(hops)


def _principal(table: Floats) -> Floats:
    """Projects onto a plane, turned so that the points are widest from left to right."""
    left, sizes, _ = np.linalg.svd(table - table.mean(0), full_matrices=False)
    return (left * sizes)[:, :2]


def _relaxed(points: Floats, hops: Floats) -> Floats:
    """Moves the points until their distances are near the hops between their buses."""
    pull = np.divide(1, hops, out=np.zeros_like(hops), where=hops > 0)
    weight = pull**2
    inverse = np.linalg.inv(np.diag(weight.sum(1)) - weight + 1 / len(hops))
    for _ in range(300):
        x, y = points.T
        distance = np.sqrt(np.square(x[:, None] - x) + np.square(y[:, None] - y))
        spring = pull / np.maximum(distance, 1e-9)
        points = inverse @ (spring.sum(1, keepdims=True) * points - spring @ points)
    return points


def _relaxed_sparsely(points: Floats, graph: Any, pivots: Ints, hops: Floats) -> Floats:
    """Relaxes a large network, in which a pivot stands for the buses nearest to it.

    The method is that of Ortmann, Klimenta and Brandes (2016).
    """
    stands_for = np.bincount(hops.argmin(axis=0), minlength=len(pivots))
    pull = (stands_for[:, None] / np.maximum(hops, 3) * (hops > 0)).T / 4
    weight = pull / np.maximum(hops.T, 1)
    edges = graph.tocoo()
    total = weight.sum(1) + np.bincount(edges.row, minlength=len(points))
    for _ in range(60):
        distance = scipy.spatial.distance.cdist(points, points[pivots])
        spring = pull / np.maximum(distance, 1e-9)
        wanted = (weight - spring) @ points[pivots] + spring.sum(1, keepdims=True) * points
        along = _unit(points[edges.row] - points[edges.col]) * edges.data[:, None]
        np.add.at(wanted, edges.row, points[edges.col] + along)
        points = wanted / total[:, None]
    return points


def _unit(vectors: Floats) -> Floats:
    return vectors / np.maximum(np.hypot(*vectors.T), 1e-9)[:, None]


def _spread(points: Floats, graph: Any) -> Floats:
    """Fills the frame: buses push their neighbours away, and branches pull with a bounded force."""
    count = len(points)
    edges = graph.tocoo()
    frame = np.sqrt(count * np.array([ASPECT, 1 / ASPECT]))
    ranks = points.argsort(axis=0).argsort(axis=0) / (count - 1)
    points = frame * (
        0.5 * ranks + 0.5 * (points - points.min(0)) / np.maximum(np.ptp(points, axis=0), 1e-9)
    )
    is_branch = edges.data == 1
    near = edges.row[is_branch]
    far = edges.col[is_branch]
    mass = 2.0 + np.bincount(near, minlength=count)[:, None]
    speed = np.zeros_like(points)
    for heat in np.linspace(1, 0.02, int(np.clip(6e5 / count, 30, 200))):
        one, other = scipy.spatial.KDTree(points).query_pairs(_REACH, output_type="ndarray").T
        gap = points[one] - points[other]
        size = np.maximum(np.hypot(*gap.T), 0.05)[:, None]
        push = _PUSH * gap / size * (1 / size - 1 / _REACH)
        span = points[far] - points[near]
        pull = span / np.sqrt(1 + (span**2).sum(1, keepdims=True) / _MOST_PULL**2)
        force = _sums(np.r_[one, other, near], np.vstack([push, -push, pull]), count)
        force += 1.5 * (np.clip(points, 0, frame) - points)
        speed = 0.8 * speed + 0.5 * force / mass
        speed *= np.minimum(heat / np.maximum(np.hypot(*speed.T), 1e-9), 1)[:, None]
        points = points + speed
    return points


def _sums(index: Ints, vectors: Floats, count: int) -> Floats:
    return np.column_stack([np.bincount(index, column, count) for column in vectors.T])

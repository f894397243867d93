"""Where a front is least known, after Dächert and Teichert's hyperboxing.

Nothing new lies above a point that was found, or below the place where a ray first met the front.
What is left between those is a set of boxes, and the next ray is the diagonal of the largest.
Less is better in every term.
"""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ...data.network import Floats

_FLAT = 1e-6  # a term that varies by less of its size is no trade-off, and an edge so short is none
_NEW_BY = 0.01  # of a box's edge: by this much a point must beat each of the others in some term
_SIMILAR = 3  # a box that is this many times smaller than the largest waits for the next round

Box = tuple[Floats, Floats]  # its lower and upper corner, with each term scaled to 0..1


class Ray(NamedTuple):
    """A line in the space of the terms, along which a solve seeks the first feasible point."""

    origin: tuple[float, ...]
    direction: tuple[float, ...]

    def meeting(self, values: Floats | None) -> Floats:
        """The first point on the ray that these values dominate.

        It is halfway if the ray's solves gave nothing, so that the next rays pass on either side.
        """
        origin, direction = np.array(self)
        reach = 0.5 if values is None else ((values - origin) / direction).max()
        return origin + reach * direction

    def adds_to(self, known: Floats, values: Floats) -> bool:
        """Whether the values are new. A ray through an empty box ends at a `known` point."""
        return bool((values < known - _NEW_BY * np.array(self.direction)).any(axis=1).all())


def next_rays(points: Floats, meetings: Sequence[Floats], most: int) -> list[Ray]:
    """The diagonals of the largest boxes that do not overlap, to be solved side by side."""
    best = points.min(axis=0)
    span = np.ptp(points, axis=0)
    size = np.abs(points).max(axis=0)
    varies = span > _FLAT * np.maximum(size, 1e-3)
    if varies.sum() < 2:
        return []
    known, met = (
        (np.reshape(rows, (-1, len(best))) - best)[:, varies] / span[varies]
        for rows in (points, meetings)
    )
    boxes = _of_pairs(known)[:most] if varies.sum() == 3 and not meetings else []
    if not boxes:
        least = (_FLAT * size / np.where(varies, span, 1))[varies] / 10
        boxes = _largest(-_corners(-met, 0.0), _corners(known, 1.0), least, most)
    rays = []
    for low, high in boxes:
        origin, direction = np.full((2, len(best)), np.nan)
        origin[varies] = low
        direction[varies] = high - low
        # A term that the box leaves open is put far below the ray, where it has no say.
        origin = np.where(np.isnan(direction), best + size + 1, best + origin * span)
        direction = np.where(np.isnan(direction), size + 1, direction * span)
        rays.append(Ray(tuple(origin.tolist()), tuple(direction.tolist())))
    return rays


def _of_pairs(ends: Floats) -> list[Box]:
    """A box for each two of three terms, with the third left open.

    At their knee the third may be worse than at any end, and so outside every other box.
    """
    at_best_of = ends[ends.argmin(axis=0)]
    boxes = []
    for pair in map(list, combinations(range(3), 2)):
        high = np.full(3, np.nan)
        high[pair] = at_best_of[pair[::-1], pair]
        if high[pair].prod() > _NEW_BY**2:
            boxes.append((np.zeros(3), high))
    return sorted(boxes, key=lambda box: -np.nanprod(box[1]))


def _corners(points: Floats, far: float) -> Floats:
    """The upper corners of the region below `far` that no point dominates."""
    count = points.shape[1]
    corners = np.full((1, count), far)
    diagonal = np.eye(count, dtype=bool)
    for point in points:
        is_cut = (point < corners).all(axis=1)
        lowered = np.where(diagonal, point, corners[is_cut, None])  # in one term each
        new = np.unique(lowered.reshape(-1, count), axis=0)
        corners = corners[~is_cut]
        covers = (new[:, None] <= np.vstack([corners, new])).all(axis=2).sum(axis=1)
        corners = np.vstack([corners, new[covers == 1]])
    return corners


def _largest(lows: Floats, highs: Floats, least: Floats, most: int) -> list[Box]:
    """The largest boxes between those corners that overlap by no more than `least`."""
    below, above = np.nonzero((highs - lows[:, None] > least).all(axis=2))
    lows = lows[below]
    highs = highs[above]
    chosen: list[Box] = []
    volumes = (highs - lows).prod(axis=1)
    volumes[volumes < volumes.max(initial=0) / _SIMILAR] = 0
    while len(chosen) < most and volumes.any():
        k = volumes.argmax()
        chosen.append((lows[k], highs[k]))
        volumes[(np.minimum(highs, highs[k]) - np.maximum(lows, lows[k]) > least).all(axis=1)] = 0
    return chosen

"""Where a planning study's front is least known: the next cap, and the next mix of weights."""

from collections.abc import Mapping
from itertools import pairwise

import numpy as np
from scipy.spatial import ConvexHull, HalfspaceIntersection

from ...data.network import Floats

_KNOWN = 1e-4  # of the front's span: a gap that is not worth a whole plan
_FAR = 1e3  # spans
_LEAST_WEIGHT = 1e-5  # of the largest, so that a term which does not count still breaks ties


def next_cap(costs: Mapping[float, float]) -> float | None:
    """The cap that halves the largest rectangle between two, given the cost under each so far."""
    steps = pairwise(sorted(costs.items()))
    area, cap = max(((b - a) * (dear - cheap), (a + b) / 2) for (a, dear), (b, cheap) in steps)
    return cap if area > 0 else None


def next_mix(tried: Floats, reached: Floats, least_span: Floats) -> Floats | None:
    """The weights to try next, given the rows that were `tried` and the point that each `reached`.

    The front lies between the hull of the points, and the planes that those weights found nothing
    beyond. The answer is the normal of the facet that is furthest from those planes.
    """
    span = np.maximum(np.ptp(reached, axis=0), least_span)
    points = (reached - reached.min(axis=0)) / span
    axes = np.eye(len(span))
    if (points.max(axis=0) > 0.999).sum() < 2:  # the terms do not compete
        return None
    hull = ConvexHull(np.vstack([points, *(points + _FAR * axis for axis in axes)]))
    normals = -hull.equations[:, :-1]
    normals = _summing_to_one(normals[(normals > -1e-9).all(axis=1)])
    planes = np.vstack([_summing_to_one(tried * span), axes])
    beyond = np.column_stack([-planes, (points @ planes.T).min(axis=0)])
    walls = np.column_stack([axes, np.full(len(axes), -_FAR)])
    corners = HalfspaceIntersection(np.vstack([beyond, walls]), np.full(len(axes), 2.0))
    gaps = (points @ normals.T).min(axis=0) - (corners.intersections @ normals.T).min(axis=0)
    if gaps.max() < _KNOWN:
        return None
    return np.maximum(normals[gaps.argmax()], _LEAST_WEIGHT) / span


def _summing_to_one(rows: Floats) -> Floats:
    return rows / rows.sum(axis=1, keepdims=True)

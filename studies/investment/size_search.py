"""Says which size to try next. Each try runs many rows, so there must be few.

The objective is close to convex in a size. So the line through two tries is a floor under it
outside them, and the search ends when no floor allows a gain.
"""

import math
from collections.abc import Mapping

import numpy as np

_FIRST_STEP = 1.25  # the factor between the first sizes
_LONGEST_STEP = 4.0
_MOST_TRIES = 16
_MOST_FAILURES = 3


def next_scale(values: Mapping[float, float], to_beat: float, tolerance: float) -> float | None:
    """A multiple of the first size, or None if none can gain `tolerance` on the best or `to_beat`.

    `values` has the objective by multiple: infinite where a row fails. It may have one for 0.
    """
    scales = sorted({0.0, *values})
    heights = [values.get(scale, math.inf) for scale in scales]
    if len(scales) > _MOST_TRIES or heights[1:].count(math.inf) >= _MOST_FAILURES:
        return None
    best = 1 + int(np.argmin(heights[1:]))
    if heights[best] == math.inf:
        return scales[-1] * _FIRST_STEP ** (len(scales) - 1)
    if best == len(scales) - 1:
        return scales[best] * (_step(scales[best - 1 :]) if best > 1 else _FIRST_STEP)
    floor, scale = min(_floor_after(scales, heights, left) for left in (best - 1, best))
    return scale if floor < min(heights[best], to_beat) - tolerance else None


def _step(last_two: list[float]) -> float:
    """The factor for the next step in the same direction, which grows from one to the next."""
    return min(max((last_two[1] / last_two[0]) ** 2, _FIRST_STEP), _LONGEST_STEP)


def _floor_after(scales: list[float], heights: list[float], left: int) -> tuple[float, float]:
    """The least objective there can be between a try and the next, and where to try there."""
    between = np.linspace(scales[left], scales[left + 1], 201)
    lines = [
        np.polyval(np.polyfit(scales[k : k + 2], heights[k : k + 2], 1), between)
        for k in (left - 1, left + 1)
        if 0 <= k < len(scales) - 1 and math.isfinite(heights[k] + heights[k + 1])
    ]
    floors = np.max([np.full(len(between), -math.inf), *lines], axis=0)
    if left == 0:
        scale = scales[1] / (_step(scales[1:3]) if scales[1] < 1 else _FIRST_STEP)
    elif len(lines) == 2:  # a kink, where some rows' congestion ends, lies where they cross
        scale = float(np.clip(between[floors.argmin()], between[40], between[-41]))
    else:
        scale = float(between.mean())
    # Where the lines cross may lie between two of these points, and lower than both.
    slack = np.abs(np.diff(floors)).max() / 2 if lines else 0.0
    return float(floors.min() - slack), scale

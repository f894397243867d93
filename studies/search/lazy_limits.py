"""The limits that a solve may start without: ratings and angle differences.

Most never bind, yet they make half of Ipopt's work. They are added as they are broken.
"""

from collections.abc import Iterable
from itertools import chain, compress
from typing import Any

import numpy as np

from ...data.network import Bools, Floats
from ...models.plan_model import PlanModel
from ...solvers.bridge import Bridge, Point

TIGHT = 0.85  # of a limit, at a solution
NEAR = 0.6  # of a limit, at a point that only leads to a solution
_UNNUMBERED = -1


class LazyLimits:
    """A model's ratings and angle limits, and how near a point comes to each.

    Flags and figures follow the order of `rows`. Only ratings have numbers, for a `Job`.
    """

    def __init__(self, model: PlanModel, bridge: Bridge) -> None:
        self._bridge = bridge
        self._by_state: list[list[Any]] = []
        numbers: list[int] = []
        bounds: list[Any] = []
        for state in model.states:
            ratings = state.numbered_ratings()
            bounds += ((None, row.ub) for row in ratings.values())
            angles = []
            for row in state.m.angle.values():
                low, _, high = row.to_bounded_expression(evaluate_bounds=True)
                if low is not None and high is not None:
                    angles.append(row)
                    bounds.append((low, high))
            self._by_state.append([*ratings.values(), *angles])
            numbers += [*ratings, *[_UNNUMBERED] * len(angles)]
        self.rows = list(chain.from_iterable(self._by_state))
        self._numbers = np.array(numbers, int)
        self._is_angle = self._numbers == _UNNUMBERED
        lows, self._high = np.array(bounds, float).reshape(-1, 2).T
        self._middle = np.where(self._is_angle, (lows + self._high) / 2, 0.0)
        self._latest: tuple[Point, Floats] | None = None

    def usage(self, point: Point) -> Floats:
        """The share of each limit that a point uses. It must be one of the model as it stands."""
        if self._latest is None or self._latest[0] is not point:
            bodies = np.concatenate([self._bridge.values(point, rows) for rows in self._by_state])
            with np.errstate(all="ignore"):
                share = np.abs(bodies - self._middle) / (self._high - self._middle)
            share = np.where(np.isnan(share), np.inf, share)
            self._latest = point, np.where(self._is_angle, share, np.sqrt(share))  # a squared flow
        return self._latest[1]

    def to_start_with(self, ratings: Iterable[int] | None, warm: Point | None) -> Bools:
        """Flags those ratings, or all, and each angle limit unless `warm` is well within it."""
        watched = self._is_angle | (ratings is None or np.isin(self._numbers, list(ratings)))
        if warm is None or not self._is_angle.any():
            return watched
        if all(self._bridge.has_values(warm, rows) for rows in self._by_state):
            watched &= ~self._is_angle | (self.usage(warm) > NEAR)
        return watched

    def tight_ratings(self, point: Point) -> tuple[int, ...]:
        """The numbers of the ratings that a solution nearly reaches."""
        tight = (self.usage(point) > TIGHT) & ~self._is_angle
        return tuple(sorted(set(self._numbers[tight].tolist())))

    def left_out(self, watched: Bools) -> list[Any]:
        """The rows that are not watched."""
        return list(compress(self.rows, (~watched).tolist()))

"""A problem as an interior-point method takes it: equalities, and bounds on its variables."""

from typing import NamedTuple

import numpy as np

from ....data.network import Bools, Floats
from ..linear.factors import Pattern
from ..optimality import TYPICAL_GRADIENT, objective_scale, slope_of
from ..problem import Iterate, Problem


class Push(NamedTuple):
    """The least gap to a bound, and the least multiplier of one, that a start may have."""

    gap: float
    price: float


SLIGHT = Push(1e-6, 1e-5)
_NEAR = 0.1  # a gap


class Structure:
    """Where each entry of Newton's matrix stands. Problems that differ only in numbers share it.

    The unknowns are the variables whose bounds differ, and then a slack for each inequality.
    """

    def __init__(self, problem: Problem, is_moving: Bools, is_equality: Bools) -> None:
        self.moving = np.flatnonzero(is_moving)
        self.inequalities = np.flatnonzero(~is_equality)
        self.rows = np.concatenate([np.flatnonzero(is_equality), self.inequalities])
        self.unknowns = len(self.moving) + len(self.inequalities)
        self.equalities = problem.m - len(self.inequalities)
        unknown_of = np.cumsum(is_moving) - 1

        rows, columns = problem.jacobianstructure()
        self.in_jacobian = np.flatnonzero(is_moving[columns])
        slacks = np.arange(len(self.inequalities))
        own_rows = np.argsort(self.rows)[rows[self.in_jacobian]]
        own_columns = unknown_of[columns[self.in_jacobian]]
        self.row = np.concatenate([own_rows, self.equalities + slacks])
        self.column = np.concatenate([own_columns, len(self.moving) + slacks])

        one, other = problem.hessianstructure()
        self.in_hessian = np.flatnonzero(is_moving[one] & is_moving[other])
        diagonal = np.arange(self.unknowns)
        self.pattern = Pattern(
            self.unknowns + problem.m,
            self.unknowns,
            self.equalities,
            np.concatenate([unknown_of[one[self.in_hessian]], diagonal, self.unknowns + self.row]),
            np.concatenate([unknown_of[other[self.in_hessian]], diagonal, self.column]),
        )


class Linearised(NamedTuple):
    """The scaled functions at one point."""

    missed: Floats  # by each equation
    slope: Floats  # of the Lagrangian, without the bounds' multipliers
    jacobian: Floats


class Trial(NamedTuple):
    """A point of the standard form."""

    unknowns: Floats
    dual: Floats  # by equation
    prices: Floats  # by bound: their multipliers
    gaps: Floats  # to each bound
    at: Linearised


class StandardForm:
    """Minimise f(w) subject to c(w) = 0 and bounds on w. It is scaled at the start."""

    def __init__(self, problem: Problem, start: Iterate) -> None:
        self._problem = problem
        low, high = problem.bounds
        row_low, row_high = problem.row_bounds
        self.structure = structure = problem.derived(Structure, low < high, row_low == row_high)
        self._start = start
        self._x = x = _inside(start.x, problem.bounds, SLIGHT.gap)

        steepest = float(np.abs(problem.gradient(x)[structure.moving]).max())
        # Scaled as Ipopt does it, so that its tolerances mean the same.
        self.weight = objective_scale(steepest) / max(steepest / TYPICAL_GRADIENT, 1.0)
        own_rows = structure.row[: len(structure.in_jacobian)]
        by_row = np.full(problem.m, TYPICAL_GRADIENT)
        np.maximum.at(by_row, own_rows, np.abs(problem.jacobian(x)[structure.in_jacobian]))
        self.row_scale = TYPICAL_GRADIENT / by_row
        self._entry_scale = self.row_scale[own_rows]
        self._of_slacks = np.full(len(structure.inequalities), -1.0)

        split = structure.equalities
        row_bounds = problem.row_bounds[:, structure.rows] * self.row_scale
        self._wanted = row_bounds[0, :split]
        self._slack_bounds = row_bounds[:, split:]
        bounds = np.concatenate([problem.bounds[:, structure.moving], self._slack_bounds], 1)
        self._is_bounded = np.isfinite(bounds)
        side, self.bounded = np.nonzero(self._is_bounded)  # the unknown of each bound
        self.inwards = 1.0 - 2 * side
        self._limit = bounds[self._is_bounded]

    def first_trial(self, push: Push) -> Trial:
        """The start, moved off its bounds. Its slacks are as the constraints have them there."""
        problem = self._problem
        structure = self.structure
        start = self._start
        split = structure.equalities
        self._x = x = _inside(start.x, problem.bounds, push.gap)
        bodies = problem.constraints(x)[structure.inequalities] * self.row_scale[split:]
        slacks = _inside(bodies, self._slack_bounds, push.gap)
        dual = self.weight * start.dual[structure.rows] / self.row_scale
        own = self.weight * np.array([start.z_lower, start.z_upper])[:, structure.moving]
        prices = np.concatenate([own, [-dual[split:], dual[split:]]], 1)[self._is_bounded]
        unknowns = np.concatenate([x[structure.moving], slacks])
        trial = self.trial(unknowns, dual, prices)
        # Less at a far bound, or its gap times its price would swamp the barrier.
        least = push.price / np.maximum(trial.gaps / _NEAR, 1.0)
        return trial._replace(prices=np.maximum(prices, least))

    def trial(self, unknowns: Floats, dual: Floats, prices: Floats) -> Trial:
        """Moves to a point, and evaluates the functions there."""
        problem = self._problem
        structure = self.structure
        count = len(structure.moving)
        x = self._x
        x[structure.moving] = unknowns[:count]
        missed = problem.constraints(x)[structure.rows] * self.row_scale
        missed -= np.concatenate([self._wanted, unknowns[count:]])
        own = problem.jacobian(x)[structure.in_jacobian] * self._entry_scale
        jacobian = np.concatenate([own, self._of_slacks])
        slope = np.zeros(structure.unknowns)
        slope[:count] = self.weight * problem.gradient(x)[structure.moving]
        slope += np.bincount(structure.column, jacobian * dual[structure.row], len(slope))
        gaps = self.inwards * (unknowns[self.bounded] - self._limit)
        return Trial(unknowns, dual, prices, gaps, Linearised(missed, slope, jacobian))

    def by_unknown(self, by_bound: Floats) -> Floats:
        """Adds up the figures of each unknown's bounds."""
        return np.bincount(self.bounded, by_bound, self.structure.unknowns)

    def hessian(self, dual: Floats) -> Floats:
        """The Lagrangian's Hessian at the latest trial."""
        whole = self._problem.hessian(self._x, self._by_row(dual), self.weight)
        return whole[self.structure.in_hessian]

    def iterate(self, latest: Trial) -> Iterate:
        """The latest trial, as the problem itself numbers and scales it."""
        dual = self._by_row(latest.dual) / self.weight
        slope = slope_of(self._problem, self._x, dual)
        prices = np.maximum([slope, -slope], 0.0)  # these stay for the variables that cannot move
        own = np.zeros(self._is_bounded.shape)
        own[self._is_bounded] = latest.prices / self.weight
        moving = self.structure.moving
        prices[:, moving] = own[:, : len(moving)]
        return Iterate(self._x, dual, *prices)

    def _by_row(self, dual: Floats) -> Floats:
        """The equations' multipliers as those of the problem's rows."""
        by_row = np.empty(len(dual))
        by_row[self.structure.rows] = dual * self.row_scale
        return by_row


def _inside(values: Floats, bounds: Floats, gap: float) -> Floats:
    """The nearest values that are `gap` inside their bounds, or a hundredth of a narrow range."""
    low, high = bounds
    margin = np.minimum(gap, 1e-2 * (high - low))
    return np.minimum(np.maximum(values, low + margin), high - margin)

"""Mehrotra's predictor and corrector steps, from the solution of a problem much like this one.

They have no line search and cannot find a problem infeasible, so they may only succeed or give up.
Success is judged on the model's own functions, to Ipopt's tolerances.
"""

import numpy as np

from ....data.network import Floats
from ..backends.interface import Ending
from ..linear.systems import Analyses, Systems, Unsuited
from ..problem import Iterate, Problem
from .standard_form import SLIGHT, Linearised, Push, StandardForm, Trial

_TOLERANCE = 1e-8
_ACCEPTABLE = 1e-6  # where rounding keeps the tolerance out of reach
_ACCEPTABLE_STEPS = 5
_TYPICAL_MULTIPLIER = 100.0  # larger ones widen the tolerances in proportion
_MOST_TO_GAIN = 1e-4  # at one bound, in the objective's own unit, however large the multipliers
_MOST_STEPS = 40
# A start that hugs the wrong bounds allows only short steps. It is then begun again, further in.
_JAMMED = 0.1  # of a whole step
_FIRM = Push(gap=3e-2, price=3.0)
_MOST_STALLED = 8  # short steps in a row, as where the problem is infeasible
_LEAST_BARRIER = 1e-11
_TO_BOUND = 0.999  # of the way, in one step
_LEAST_LEFT = 1e-6  # of the way, as the barrier falls
_FIRST_CURVATURE = 1e-4
_MOST_CURVATURE = 1e2
_RESIDUAL = 1e-7  # of a linear system


def solved_nearby(
    problem: Problem, start: Iterate, kept: Analyses, is_patient: bool = False
) -> Ending | None:
    """A solution that a few steps from `start` reach, or None. Patience doubles them."""
    if not np.any(problem.bounds[0] < problem.bounds[1]):
        return None
    form = StandardForm(problem, start)
    newton = _Newton(form, Systems(kept, _RESIDUAL))
    trial = form.first_trial(SLIGHT)
    stalled = 0
    acceptable = 0
    for steps in range(1, (1 + is_patient) * _MOST_STEPS + 1):
        try:
            trial = newton.step(trial)
        except Unsuited:
            return None
        stalled = stalled + 1 if newton.length < _JAMMED else 0
        if stalled == _MOST_STALLED:
            return None
        if stalled and steps == 1:
            trial = form.first_trial(_FIRM)
        error = _error(form, trial)
        acceptable = acceptable + 1 if error <= _ACCEPTABLE else 0
        if error <= _TOLERANCE:
            return Ending("Solve_Succeeded", form.iterate(trial), steps)
        if acceptable == _ACCEPTABLE_STEPS:
            return Ending("Solved_To_Acceptable_Level", form.iterate(trial), steps)
    return None


def _error(form: StandardForm, trial: Trial) -> float:
    """How far a point is from the Karush-Kuhn-Tucker conditions. Infinite if it is infeasible."""
    if not np.abs(trial.at.missed / form.row_scale).max(initial=0) <= _TOLERANCE:
        return np.inf
    to_gain = (trial.gaps * trial.prices).max(initial=0)
    if not (trial.gaps.min(initial=1) > 0 and to_gain <= _MOST_TO_GAIN * form.weight):
        return np.inf
    slope = np.abs(trial.at.slope - form.by_unknown(form.inwards * trial.prices)).max()
    multipliers = np.abs(np.concatenate([trial.dual, trial.prices]))
    widening = max(multipliers.sum() / max(len(multipliers), 1) / _TYPICAL_MULTIPLIER, 1.0)
    return float(np.maximum(slope, to_gain) / widening)


class _Newton:
    """Takes steps on one problem. It raises `Unsuited` where it can take none."""

    def __init__(self, form: StandardForm, systems: Systems) -> None:
        self._form = form
        self._systems = systems
        self._curvature = 0.0  # that the latest step had to add
        self.length = 1.0  # of the latest step, as a share of a whole one
        systems.begin(form.structure.pattern)

    def step(self, trial: Trial) -> Trial:
        form = self._form
        count = len(trial.unknowns)
        gaps = trial.gaps
        prices = trial.prices
        stiffness = prices / gaps
        self._factorise(form.hessian(trial.dual), form.by_unknown(stiffness), trial.at)

        # The predictor aims at the bounds themselves, and shows how far the barrier can fall.
        right = -np.concatenate([trial.at.slope, trial.at.missed])
        by_gap = form.inwards * self._systems.solve(right)[form.bounded]
        by_price = -prices - stiffness * by_gap
        by_gap *= _length(gaps, by_gap, 1.0)
        by_price *= _length(prices, by_price, 1.0)
        now = gaps.dot(prices)
        share = min((gaps + by_gap).dot(prices + by_price) / now, 1.0)
        barrier = max(share**3 * now / len(gaps), _LEAST_BARRIER) if len(gaps) else 0.0

        # The corrector aims at that barrier, and makes up for the product that Newton neglects.
        aimed = (barrier - by_gap * by_price) / gaps
        right[:count] += form.by_unknown(form.inwards * aimed)
        change = self._systems.solve(right)
        by_gap = form.inwards * change[form.bounded]
        by_price = aimed - prices - stiffness * by_gap
        to_bound = max(_TO_BOUND, 1 - max(barrier, _LEAST_LEFT))
        self.length = primal = _length(gaps, by_gap, to_bound)
        dual = _length(prices, by_price, to_bound)
        return form.trial(
            trial.unknowns + primal * change[:count],
            trial.dual + dual * change[count:],
            prices + dual * by_price,
        )

    def _factorise(self, hessian: Floats, diagonal: Floats, at: Linearised) -> None:
        """Adds curvature until the step leads downhill, so that it cannot settle on a maximum."""
        added = 0.0
        while True:
            values = np.concatenate([hessian, diagonal + added, at.jacobian])
            if not np.isfinite(values.sum() + at.missed.sum() + at.slope.sum()):
                raise Unsuited("a function is undefined")
            if self._systems.factorise(values) == len(at.missed):
                self._curvature = added
                return
            added = 8 * added or self._curvature / 3 or _FIRST_CURVATURE
            if added > _MOST_CURVATURE:
                raise Unsuited("the start is near no minimum")


def _length(values: Floats, change: Floats, to_bound: float) -> float:
    """The longest step, up to 1, that takes no positive value further than that share to 0."""
    return to_bound / max(to_bound, -float((change / values).min(initial=0)))

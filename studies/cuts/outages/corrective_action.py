"""Finds the corrective action for one outage of a given base case, by a few linear programs.

Each is on the slopes of the power flow, which then judges its answer.
"""

import math
from collections.abc import Collection, Sequence
from operator import attrgetter
from typing import NamedTuple

import numpy as np
from scipy.optimize import linprog

from ....data.network import Floats, Ints
from ....data.security.cuts import CorrectiveControl, JointLimit, Penalty
from ....data.security.quantities import Action, within
from ....solvers.flow.limits import TOLERANCE
from ....solvers.flow.response.results import OutageFlows
from ..limits.entries import LimitEntries
from ..limits.penalties import Pricing
from .analysis import OutageAnalysis
from .gradients import LimitRows, corrective_slopes, gradients_of

_MOST_STEPS = 25
_HASTY_STEPS = 2
_MOST_LIMITS = 30  # of the network's, in one program
_LEAST_RADIUS = 1e-3  # of a control's span
_MARGIN = 2e-3  # p.u.; where it costs nothing, a limit is kept this far off
_TANGENTS = (0.0, 0.03, -0.03, 0.1, -0.1, 0.3, -0.3)  # of the square in a cut
# Prices in the program, where the cheapest real one is 1,000.
_MARGIN_PRICE = 1.0
_MOVE_PRICE = 1e-3
_NO_FLOW = 1e3  # p.u.: worse than any broken limit
_UNMOVED = 1e-10

_by_cost = attrgetter("cost")


class Attempt(NamedTuple):
    """An action, and what the power flow makes of it."""

    cost: float
    flows: OutageFlows
    action: Action
    entries: LimitEntries
    is_broken: bool  # a hard limit


class Corrector:
    """Finds corrective actions at one base case. A hasty one takes only two steps for each."""

    def __init__(self, analysis: OutageAnalysis, pricing: Pricing, is_hasty: bool = False) -> None:
        self._analysis = analysis
        self._options = analysis.corrective
        self._steps = _HASTY_STEPS if is_hasty else _MOST_STEPS
        # Whether a device should grow is for all the outages to say together.
        size = pricing.hard / 10 if pricing.size else 0.0
        self._pricing = pricing._replace(conceded=(), size=size)
        prices = (pricing.overload, pricing.voltage, pricing.shedding, size, pricing.hard / 1e3)
        self._price_unit = min(filter(None, prices)) / 1e3

    def worth_correcting(self, entries: LimitEntries) -> Ints:
        """The outages that are worth an action, if the study allows any."""
        if not self._options.exist:
            return np.zeros(0, np.int64)
        costs = self._pricing.costs(entries)
        is_costly = np.bincount(entries.outage, costs) > self._pricing.negligible
        is_broken = self._pricing.is_hard(entries.limit) & (costs > 0)
        return np.union1d(np.flatnonzero(is_costly), entries.outage[is_broken])

    def best_action(self, outage: int, suggested: Action) -> Attempt:
        """The cheapest action that it finds. It starts from a suggestion, unless none is needed."""
        no_action = self._attempt(outage, {})
        if self._is_settled(no_action):
            return no_action
        if not suggested:
            return self._best_from(no_action)
        best = self._best_from(self._attempt(outage, suggested))
        if best.is_broken or no_action.cost < best.cost:
            return min(best, self._best_from(no_action), key=_by_cost)
        return best

    def _best_from(self, start: Attempt) -> Attempt:
        best = self._improved(start, ())
        if not self._options.stepped:
            return best
        return min(self._on_steps(best), self._on_steps(start), key=_by_cost)

    def _is_settled(self, attempt: Attempt) -> bool:
        return not attempt.is_broken and attempt.cost <= self._pricing.negligible

    def _attempt(self, outage: int, action: Action) -> Attempt:
        analysis = self._analysis
        pricing = self._pricing
        flows, action = analysis.run(outage, action)
        entries = analysis.monitored.entries(flows, action, every=True)
        shed = shed_mw(analysis, flows, action) / analysis.engine.study.network.base_mva
        cost = pricing.costs(entries).sum() + pricing.shedding * shed
        if not flows.is_solved[0]:
            cost += _NO_FLOW * pricing.hard
        is_broken = (pricing.is_hard(entries.limit) & (entries.excess > TOLERANCE)).any()
        return Attempt(float(cost), flows, action, entries, bool(is_broken))

    def _improved(self, start: Attempt, held: Collection[int]) -> Attempt:
        """The best of some steps from `start`, which leave the `held` controls alone.

        It goes on from each step even if that is worse, since the next mends what it broke.
        """
        best = current = start
        radius = 1.0
        for _ in range(self._steps):
            if self._is_settled(best) or radius < _LEAST_RADIUS:
                break
            action, expected = self._step(current, radius, held)
            least_gain = 1e-4 * best.cost if best.is_broken else self._pricing.negligible
            if expected > best.cost - least_gain:
                if current is best or current.cost < best.cost + least_gain:
                    break
                current = best  # the last step led astray
                radius /= 2
                continue
            cost_before = current.cost
            current = self._attempt(start.flows.outages[0], action)
            if current.cost > cost_before - 0.1 * (cost_before - expected):
                radius /= 2
            if current.cost < best.cost:
                best = current
            elif not current.flows.is_solved[0]:
                current = best
        return best

    def _on_steps(self, attempt: Attempt) -> Attempt:
        """Rounds taps and capacitors to the nearest step, or else on in the way that they moved."""
        stepped = self._options.stepped
        rounded = []
        for onward in (0.0, 0.499):
            action = dict(attempt.action)
            for number in action.keys() & stepped.keys():
                control, scale = stepped[number]
                direction = np.sign(action[number] - self._options.base_values[number])
                push = onward * (control.step or 0) * direction
                action[number] = float(control.nearest(action[number] * scale + push)) / scale
            if action == attempt.action:
                return attempt
            rounded.append(self._improved(self._attempt(attempt.flows.outages[0], action), stepped))
            if self._is_settled(rounded[-1]):
                break
        return min(rounded, key=_by_cost)

    def _step(self, start: Attempt, radius: float, held: Collection[int]) -> tuple[Action, float]:
        """The best action within the radius by the slopes at `start`, and what it should cost."""
        options = self._options
        flows = start.flows
        if not len(start.entries.limit):  # a step has shed so much that no limit is near
            kept = 1 - radius / 2
            shed = self._analysis.engine.quantities.shed
            less = {
                number: kept * share for number, share in start.action.items() if number in shed
            }
            return {**start.action, **less}, kept * start.cost
        gradients = gradients_of(self._analysis, flows, start.action, _worst_limits(start.entries))
        if gradients is None:
            return start.action, math.inf
        limits = gradients.limits
        slopes = corrective_slopes(self._analysis, flows, gradients)
        reached = [rows.along for rows in limits if rows.excess > -_MARGIN]
        chosen = options.most_effective(flows, start.action, slopes[reached])
        controls = options.controls(flows, start.action, chosen, self._pricing.shedding)
        if not controls:
            return start.action, math.inf
        reach = np.where(np.isin(chosen, list(held)), 0.0, radius * options.span[chosen])
        joint_limits = options.joint_limits(flows, controls, gradients.follows)
        moves = self._best_moves(limits, slopes[:, chosen], controls, joint_limits, reach)
        if moves is None:
            return start.action, math.inf

        saving = -sum(control.price * move for control, move in zip(controls, moves, strict=True))
        for limit, excess, along, _ in limits:
            penalty = self._pricing.penalty(limit)
            after = excess + slopes[along, chosen] @ moves
            saving += _paid(penalty, excess) - _paid(penalty, after)
        expected = start.cost - saving
        if saving > 0 and not flows.is_solved[0]:
            expected -= _NO_FLOW * self._pricing.hard
        action = dict(start.action)
        for control, move in zip(controls, moves.tolist(), strict=True):
            if move:  # a set point that was let go of stays as it is, unless it is moved
                action[control.number] = control.value + move
        base = options.base_values
        moved = {k: value for k, value in action.items() if abs(value - base[k]) > _UNMOVED}
        return moved, expected

    def _best_moves(
        self,
        limits: Sequence[LimitRows],
        slopes: Floats,
        controls: Sequence[CorrectiveControl],
        joint_limits: Sequence[JointLimit],
        reach: Floats,
    ) -> Floats | None:
        """Each control's move, by a linear program. None if that fails.

        Its columns are the moves down, the moves up, and then the slacks of each limit.
        """
        numbers = [control.number for control in controls]
        prices = np.array([control.price for control in controls]) / self._price_unit
        move_prices = _MOVE_PRICE / np.maximum(self._options.span[numbers], 1e-9)
        costs = [*(move_prices - prices), *(move_prices + prices)]
        most_down = np.clip([control.value - control.low for control in controls], 0, reach)
        most_up = np.clip([control.high - control.value for control in controls], 0, reach)
        most = [*most_down, *most_up]
        rows = []  # the slopes by the controls, the columns of the slacks, and the upper bound
        for limit, excess, along, across in limits:
            penalty = self._pricing.penalty(limit)
            slacks = slice(len(costs), len(costs) + 1 + len(penalty.widths))
            costs += [_MARGIN_PRICE, *np.divide(penalty.slopes, self._price_unit)]
            most += [_MARGIN, *penalty.widths]
            for at in (0.0,) if across is None else _TANGENTS:
                tangent = slopes[along] + (2 * at * slopes[across] if at else 0)
                rows.append((tangent, slacks, at**2 - excess - _MARGIN))
        values = {control.number: control.value for control in controls}
        for _, body, low, high in joint_limits:
            weights = np.zeros(len(controls))
            weights[np.searchsorted(numbers, body.corrective)] = body.corrective_weights
            value = body.at(self._options.base_values, values)
            rows.append((weights, slice(0), min(high - value, 1e9)))
            rows.append((-weights, slice(0), min(value - low, 1e9)))
        matrix = np.zeros((len(rows), len(costs)))
        for k, (weights, slacks, _) in enumerate(rows):
            matrix[k, : 2 * len(controls)] = np.r_[-weights, weights]
            matrix[k, slacks] = -1
        upper = [bound for _, _, bound in rows]
        solution = linprog(costs, matrix, upper, bounds=np.transpose([np.zeros(len(most)), most]))
        if solution.status != 0:
            return None
        down, up = solution.x[: 2 * len(controls)].reshape(2, -1)
        return up - down


def _worst_limits(entries: LimitEntries) -> list[int]:
    """The ratings and voltage limits with the most excess, and all the limits of other kinds."""
    of_network = entries.is_of_network
    worst = np.argsort(np.where(of_network, -entries.excess, np.inf), kind="stable")
    return entries.limit[np.union1d(worst[:_MOST_LIMITS], np.flatnonzero(~of_network))].tolist()


def _paid(penalty: Penalty, excess: float) -> float:
    return penalty.at(excess) if excess > TOLERANCE else 0.0


def shed_mw(analysis: OutageAnalysis, flows: OutageFlows, action: Action) -> float:
    """The load that an action sheds in the first flow. Load that is cut off is lost, not shed."""
    buses, shares = within(action, analysis.engine.quantities.shed)
    return float(np.where(flows.is_dark[0], 0.0, flows.setup.demand.real)[buses] @ shares)

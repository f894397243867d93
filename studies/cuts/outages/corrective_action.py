"""Finds what to do about one outage from a given operating point, by a few linear programs.

Each is on the slopes of the power flow, which then judges its answer.
"""

import math
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import linprog

from ....data.network import Floats, Ints
from ....data.security.cuts import CorrectiveControl, JointLimit, Penalty
from ....data.security.quantities import Action, within
from ....solvers.flow.limits import TOLERANCE
from ....solvers.flow.response.results import OutageFlows
from ..limits.monitored import FLOW, KINDS, VOLTAGE, LimitEntries
from ..limits.penalties import Pricing
from .analysis import OutageAnalysis
from .gradients import Linearised, lever_slopes, linearised

_MOST_STEPS = 25
_HASTY_STEPS = 2
_MOST_LIMITS = 30  # of the network's, in one program
_LEAST_RADIUS = 1e-3  # of a lever's span
_INSIDE = 2e-3  # p.u.; where it costs nothing, a limit is given this much room
_TANGENTS = (0.0, 0.03, -0.03, 0.1, -0.1, 0.3, -0.3)  # of the square in a cut
# Prices in the program, where the cheapest real one is 1,000.
_FOR_ROOM = 1.0
_FOR_MOVING = 1e-3
_NO_FLOW = 1e3  # p.u.: worse than any broken limit
_AT_REST = 1e-10


class Attempt(NamedTuple):
    """An action, and what the power flow makes of it."""

    cost: float
    flows: OutageFlows
    action: Action
    entries: LimitEntries
    is_broken: bool  # a hard limit


class Corrector:
    def __init__(self, analysis: OutageAnalysis, tariff: Pricing, is_hasty: bool = False) -> None:
        assert analysis.corrective is not None
        self._steps = _HASTY_STEPS if is_hasty else _MOST_STEPS
        tariff = tariff._replace(conceded=())
        if tariff.size:  # whether a device should grow is for all the outages to say together
            tariff = tariff._replace(size=tariff.hard / 10)
        self._scene = analysis
        self._levers = analysis.corrective
        self._tariff = tariff
        prices = (tariff.overload, tariff.voltage, tariff.shedding, tariff.size, tariff.hard / 1e3)
        self._unit = min(filter(None, prices)) / 1e3

    def pressing(self, entries: LimitEntries) -> Ints:
        """The outages that are worth an action, if the study allows any."""
        if not self._levers.exist:
            return np.zeros(0, np.int64)
        costs = self._tariff.costs(entries)
        is_dear = np.bincount(entries.outage, costs) > self._tariff.negligible
        is_broken = self._tariff.is_hard(entries.limit) & (costs > 0)
        return np.union1d(np.flatnonzero(is_dear), entries.outage[is_broken])

    def __call__(self, outage: int, suggested: Action) -> Attempt:
        """The cheapest action found. It starts from a suggestion, unless none is needed."""
        nothing = self._attempt(outage, {})
        if self._is_settled(nothing):
            return nothing
        if not suggested:
            return self._from(nothing)
        best = self._from(self._attempt(outage, suggested))
        if best.is_broken or nothing.cost < best.cost:
            return min(best, self._from(nothing), key=lambda own: own.cost)
        return best

    def _from(self, start: Attempt) -> Attempt:
        best = self._improved(start, ())
        if not self._levers.stepped:
            return best
        return min(self._on_steps(best), self._on_steps(start), key=lambda own: own.cost)

    def _is_settled(self, attempt: Attempt) -> bool:
        return not attempt.is_broken and attempt.cost <= self._tariff.negligible

    def _attempt(self, outage: int, action: Action) -> Attempt:
        analysis = self._scene
        tariff = self._tariff
        flows, action = analysis.run(outage, action)
        entries = analysis.monitored.entries(flows, action, every=True)
        shed = shed_mw(analysis, flows, action) / analysis.engine.study.network.base_mva
        cost = tariff.costs(entries).sum() + tariff.shedding * shed
        cost += 0 if flows.is_solved[0] else _NO_FLOW * tariff.hard
        is_broken = (tariff.is_hard(entries.limit) & (entries.excess > TOLERANCE)).any()
        return Attempt(float(cost), flows, action, entries, bool(is_broken))

    def _improved(self, start: Attempt, held: Collection[int]) -> Attempt:
        """Goes on from each step even if it is worse, since the next mends what it broke."""
        best = start
        now = start
        radius = 1.0
        for _ in range(self._steps):
            if self._is_settled(best) or radius < _LEAST_RADIUS:
                break
            action, expected = self._step(now, radius, held)
            least_gain = self._tariff.negligible if not best.is_broken else 1e-4 * best.cost
            if expected > best.cost - least_gain:
                if now is best or now.cost < best.cost + least_gain:
                    break
                now, radius = best, radius / 2  # that step led astray
                continue
            before = now
            now = self._attempt(start.flows.outages[0], action)
            if now.cost > before.cost - 0.1 * (before.cost - expected):
                radius /= 2
            if now.cost < best.cost:
                best = now
            elif not now.flows.is_solved[0]:
                now = best
        return best

    def _on_steps(self, attempt: Attempt) -> Attempt:
        """Rounds taps and capacitors to the nearest step, or else on in the way that they moved."""
        stepped = self._levers.stepped
        outage = attempt.flows.outages[0]
        options = []
        for onward in (0.0, 0.499):
            action = dict(attempt.action)
            for number in action.keys() & stepped.keys():
                control, scale = stepped[number]
                push = (
                    onward
                    * (control.step or 0)
                    * np.sign(action[number] - self._levers.rest[number])
                )
                action[number] = float(control.nearest(action[number] * scale + push)) / scale
            if action == attempt.action:
                return attempt
            options.append(self._improved(self._attempt(outage, action), stepped))
            if self._is_settled(options[-1]):
                break
        return min(options, key=lambda own: own.cost)

    def _step(self, now: Attempt, radius: float, held: Collection[int]) -> tuple[Action, float]:
        """The best action within the radius by the slopes here, and what it should cost."""
        analysis = self._scene
        entries = now.entries
        flows = now.flows
        of_network = np.isin(entries.limit % KINDS, (FLOW, VOLTAGE))
        worst = np.argsort(np.where(of_network, -entries.excess, np.inf), kind="stable")
        rows = np.union1d(worst[:_MOST_LIMITS], np.flatnonzero(~of_network))
        found = linearised(analysis, flows, now.action, entries.limit[rows].tolist())
        if found is None:
            return now.action, math.inf
        slopes = lever_slopes(analysis, flows, found)
        pressing = [row for row, e in zip(found.along, found.excess, strict=True) if e > -_INSIDE]
        chosen = self._levers.chosen(flows, now.action, slopes[pressing])
        levers = self._levers.of(flows, now.action, chosen, self._tariff.shedding)
        if not levers:
            return now.action, math.inf
        values = np.array([lever.value for lever in levers])
        reach = radius * self._levers.span[chosen] * ~np.isin(chosen, list(held))
        room = np.clip(
            [(own.value - own.low, own.high - own.value) for own in levers], 0, reach[:, None]
        )
        penalties = [self._tariff.penalty(limit) for limit in found.limits]
        ties = self._levers.ties(flows, levers, found.follows)
        moves = self._solve(found, slopes[:, chosen], penalties, levers, ties, room)
        if moves is None:
            return now.action, math.inf
        saving = -sum(lever.price * move for lever, move in zip(levers, moves, strict=True))
        for k, penalty in enumerate(penalties):
            after = found.excess[k] + slopes[found.along[k], chosen] @ moves
            saving += _paid(penalty, found.excess[k]) - _paid(penalty, after)
        # A set point that was let go of stays as it is, unless it is moved.
        action = dict(now.action)
        action |= {
            k: v
            for k, v, move in zip(chosen.tolist(), (values + moves).tolist(), moves, strict=True)
            if move
        }
        rest = self._levers.rest
        action = {k: value for k, value in action.items() if abs(value - rest[k]) > _AT_REST}
        penalty_for_no_flow = 0 if flows.is_solved[0] else _NO_FLOW * self._tariff.hard
        return action, now.cost - saving - penalty_for_no_flow * (saving > 0)

    def _solve(
        self,
        found: Linearised,
        slopes: Floats,
        penalties: Sequence[Penalty],
        levers: Sequence[CorrectiveControl],
        ties: Sequence[JointLimit],
        room: Floats,
    ) -> Floats | None:
        """Each lever's move. The columns are the moves down, the moves up, and the slacks."""
        numbers = [lever.number for lever in levers]
        prices = np.array([lever.price for lever in levers]) / self._unit
        moving = _FOR_MOVING / np.maximum(self._levers.span[numbers], 1e-9)
        costs = [*(moving - prices), *(moving + prices)]
        most = [*room[:, 0], *room[:, 1]]
        rows = []
        slack_columns = []
        bounds = []
        for k, penalty in enumerate(penalties):
            columns = range(len(costs), len(costs) + 1 + len(penalty.widths))
            costs += [_FOR_ROOM, *np.divide(penalty.slopes, self._unit)]
            most += [_INSIDE, *penalty.widths]
            across = found.across[k]
            for at in (0.0,) if across is None else _TANGENTS:
                rows.append(slopes[found.along[k]] + (2 * at * slopes[across] if at else 0))
                slack_columns.append(columns)
                bounds.append(at**2 - found.excess[k] - _INSIDE)
        held = {lever.number: lever.value for lever in levers}
        for tie in ties:
            row = np.zeros(len(levers))
            row[np.searchsorted(numbers, tie.body.levers)] = tie.body.lever_weights
            body = tie.body.at(self._levers.rest, held)
            rows += [row, -row]
            slack_columns += [range(0)] * 2
            bounds += [min(tie.high - body, 1e9), min(body - tie.low, 1e9)]
        matrix = np.zeros((len(rows), len(costs)))
        matrix[:, : 2 * len(levers)] = np.hstack([np.negative(rows), rows])
        for row, columns in zip(matrix, slack_columns, strict=True):
            row[columns.start : columns.stop] = -1
        solution = linprog(costs, matrix, bounds, bounds=np.transpose([np.zeros(len(most)), most]))
        if solution.status != 0:
            return None
        down, up = solution.x[: 2 * len(levers)].reshape(2, -1)
        return up - down


def _paid(penalty: Penalty, excess: float) -> float:
    return penalty.at(excess) if excess > TOLERANCE else 0.0


def shed_mw(analysis: OutageAnalysis, flows: OutageFlows, action: Action) -> float:
    """In the first flow. Load that is cut off is lost, not shed."""
    buses, shares = within(action, analysis.engine.quantities.shed)
    return float((flows.setup.demand.real * ~flows.is_dark[0])[buses] @ shares)

"""Looks for the other optima of a concave cost, such as a valve-point piece has at each end.

The multipliers say where to look. The rest of the grid is close to convex, so moving a unit
saves it no more than today's price suggests. A better optimum can then lie only where the unit's
own cost falls below that price line. Most solutions have no such place, and need no more solves.
"""

import heapq
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from ...data.derived.pieces import Piece
from ...data.network import Cost, Floats, Polynomial
from ...data.plan import RELAXED, Plan
from ...data.study import Study, Unit
from ...models.plan_model import PlanModel
from ...models.relaxations.convex_terms import is_convex
from ...models.state_model import StateModel
from ...solvers.bridge import Bridge, Point, Solution

# What $1/h of each scenario's fuel cost adds to the objective, given a solution's multipliers.
CostWeights = Callable[[Mapping[int, float]], Sequence[float]]
Ranges = dict[int, tuple[float, float]]  # p.u., by position among the concave costs

_POINTS = 65  # on a range
_WORTHWHILE = 1e-6  # of the objective
_SOLVES_A_SCENARIO = 12
_STEP = 1e-6  # p.u., for a slope


class ConcaveCost(NamedTuple):
    """A unit's cost of MW or Mvar that may bend downwards."""

    scenario: int  # its position in the model
    power: Any  # the variable, in p.u.
    curve: Callable[[Floats], Floats]  # $/h of MW or Mvar


class Lead(NamedTuple):
    """Ranges that may hold a better optimum."""

    floor: float  # the least that the objective can be there
    number: int  # breaks ties
    ranges: Ranges
    start: Point
    if_infeasible: Ranges | None = None  # where the grid's limit then lies


def may_be_concave(study: Study) -> bool:
    """Whether any cost that counts has valve points, or may bend downwards."""
    if not study.weighs("fuel_cost"):
        return False
    network = study.network
    return not all(map(is_convex, (*network.p_costs, *network.q_costs))) or any(
        unit.valve_point or any(fuel.c < 0 for fuel in unit.fuels) for unit in study.units.values()
    )


class OtherOptima:
    """Looks for better optima of one plan, which the model must have applied."""

    def __init__(self, model: PlanModel, bridge: Bridge, plan: Plan, weights: CostWeights) -> None:
        self._bridge = bridge
        self._weights = weights
        self._base = model.study.network.base_mva
        self._most_solves = _SOLVES_A_SCENARIO * len(model.scenarios)
        self._numbers = count()
        choices = iter(plan.pieces)
        self._costs: list[ConcaveCost] = []
        for scenario, state in enumerate(model.scenarios):
            chosen = {index: next(choices) for index in state.pieces}
            self._costs += (ConcaveCost(scenario, *pair) for pair in _concave(state, chosen))

    def best(self, first: Solution, solve_from: Callable[[Point], Solution]) -> Solution:
        """`first`, or a better solution. The most promising ranges are tried first."""
        best = first
        leads = sorted(self._leads(first, {}))
        tried: list[Ranges] = []
        while leads and leads[0].floor < _to_beat(best) and len(tried) < self._most_solves:
            lead = heapq.heappop(leads)
            if lead.ranges in tried:  # a short range is its own two halves
                continue
            tried.append(lead.ranges)
            with self._within(lead.ranges):
                solution = solve_from(lead.start)
                if solution.status == "solved":
                    for further in self._leads(solution, lead.ranges):
                        heapq.heappush(leads, further)
            if solution.status != "solved" and lead.if_infeasible:
                # The attempt ended against that limit, which is where to start.
                nearer = Lead(lead.floor, lead.number, lead.if_infeasible, solution.point)
                heapq.heappush(leads, nearer)
            if solution.status == "solved" and solution.objective < _to_beat(best):
                best = solution
        if best is first:
            return first
        released = solve_from(best.point)  # so that no price comes from a range of ours
        is_as_good = released.status == "solved" and _to_beat(released) <= best.objective
        return released if is_as_good else best

    @contextmanager
    def _within(self, ranges: Ranges) -> Iterator[None]:
        bounds = {k: self._costs[k].power.bounds for k in ranges}
        try:
            for k, narrow in ranges.items():
                self._costs[k].power.bounds = narrow
            yield
        finally:
            for k, wide in bounds.items():
                self._costs[k].power.bounds = wide

    def _leads(self, solution: Solution, ranges: Ranges) -> Iterator[Lead]:
        """The narrower ranges that may hold a better optimum than a solution within `ranges`.

        The model must still be within those.
        """
        multipliers = self._bridge.multipliers(solution.point, just_solved=True)
        with self._bridge.holding(solution.point, just_solved=True):
            outputs = [cost.power.value for cost in self._costs]
        weights = self._weights(multipliers)
        changes = [
            self._least_change(cost, output, weights[cost.scenario], multipliers[id(cost.power)])
            for cost, output in zip(self._costs, outputs, strict=True)
        ]
        floor = solution.objective + sum(min(change.min(), 0.0) for _, change in changes)
        for k, (power, change) in enumerate(changes):
            # The other units may move as well, each to its own cheapest output.
            floors = floor - min(change.min(), 0.0) + change
            is_cheaper = solution.objective + change < _to_beat(solution)
            downwards = np.flatnonzero(power < outputs[k])[::-1]
            for side in (downwards, np.flatnonzero(power > outputs[k])):
                if not is_cheaper[side].any():
                    continue
                hump = int(is_cheaper[side].argmax())
                halves = np.array_split(side[max(hump - 1, 0) :], 2)
                near = np.r_[halves[0], halves[1][:1]]
                far = np.r_[halves[0][-1], halves[1]]
                near_half = ranges | {k: (float(power[near].min()), float(power[near].max()))}
                far_half = ranges | {k: (float(power[far].min()), float(power[far].max()))}
                # With no hump in between, the near half mostly leads back to this solution.
                if hump > 1:
                    yield Lead(floors[near].min(), next(self._numbers), near_half, solution.point)
                fallback = None if hump > 1 else near_half
                least = floors[side].min()
                yield Lead(least, next(self._numbers), far_half, solution.point, fallback)

    def _least_change(
        self, cost: ConcaveCost, output: float, weight: float, multiplier: float
    ) -> tuple[Floats, Floats]:
        """Outputs across the unit's range, and the least that a move to each adds to the objective.

        `multiplier` is that of its bounds.
        """
        low, high = cost.power.bounds
        reach = 10 * max(abs(output), 1.0)  # where there is no limit
        low = output - reach if low is None else low
        high = output + reach if high is None else high
        power = np.linspace(low, high, _POINTS)
        below, here, above = cost.curve(self._base * (output + _STEP * np.array([-1, 0, 1])))
        tangent = here + (above - below) / (2 * _STEP) * (power - output)
        bend = cost.curve(self._base * power) - tangent
        return power, weight * bend - multiplier * (power - output)


def _to_beat(solution: Solution) -> float:
    return solution.objective - _WORTHWHILE * abs(solution.objective)


def _concave(state: StateModel, chosen: Mapping[int, int]) -> Iterator[tuple[Any, Any]]:
    """The state's variables whose cost may be concave on the `chosen` pieces, with that cost."""
    study = state.study
    network = study.network
    for row, power in state.m.pg.items():
        index = row - 1
        unit = study.units.get(index, Unit())
        if chosen.get(index) == RELAXED:
            continue
        piece = state.pieces[index][chosen[index]] if index in chosen else Piece(0.0, 0.0)
        if piece.fuel:
            smooth: Cost = Polynomial((piece.fuel.c, piece.fuel.b, piece.fuel.a))
        else:
            smooth = Polynomial(()) if unit.replaces_case_cost else network.p_costs[index]
        if piece.ripple or not is_convex(smooth):
            minimum = float(network.generators.pmin[index])
            yield power, partial(_on_piece, smooth, unit, piece, minimum)
    for row, power in state.m.qg.items():
        if network.q_costs and not is_convex(network.q_costs[row - 1]):
            yield power, network.q_costs[row - 1]


def _on_piece(smooth: Cost, unit: Unit, piece: Piece, minimum_mw: float, mw: Floats) -> Floats:
    """The cost, continued smoothly past the piece's ends. Straight segments add no bend."""
    cost = smooth(mw) if isinstance(smooth, Polynomial) else np.zeros_like(mw)
    if valve := unit.valve_point:
        cost = cost + piece.ripple * valve.d * np.sin(valve.e * (mw - minimum_mw))
    return cost

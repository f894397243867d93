"""The best verified point so far, and the attempts to improve on it from a relaxation's guess."""

import math
from collections import Counter
from typing import Any

import numpy as np

from ...data.derived.least_current import running_angles
from ...data.derived.pieces import nearest_piece, pieces_of
from ...data.plan import Plan
from ...models.state_model import StateModel
from ..judging.verify import best_verified, verify
from ..search.history import History
from ..search.plan_solver import Outcome, PlanSolver
from .node_solver import Guess
from .placements import PlacementKey, Sites, placement_key

_TIE = 3e-6  # relative
_BETTER = 1e-7  # relative: less than this is Ipopt's tolerance, not another optimum


class Incumbent:
    """The search's answer, which the proof does not try to improve.

    A planning study has this kind, since no single relaxation suggests one of its plans.
    """

    def __init__(self, objective: float | None, placement: PlacementKey) -> None:
        self.objective = math.inf if objective is None else objective
        self.searched_objective = self.objective
        self.placement = placement
        self.solves = 0

    def try_to_improve(self, sites: Sites, guess: Guess, is_last: bool) -> None:
        """Takes a relaxation's guess as a start for Ipopt, and keeps what is verified as better.

        `is_last` if the node will not be branched on, so that no better guess will follow.
        """

    def ties_with(self, placement: PlacementKey) -> bool:
        """Whether Ipopt has done so nearly as well at that placement that no bound can tell."""
        return placement == self.placement


class ImprovingIncumbent(Incumbent):
    """Puts each better point into the search's history, from which the answer is made."""

    def __init__(self, solver: PlanSolver, history: History) -> None:
        study = solver.study
        self._solver = solver
        self._history = history
        self._study = study
        has_devices = bool(study.devices)
        if best := best_verified(solver, history.results.best(placed=has_devices)):
            super().__init__(best.verdict.objective, placement_key(study, best.plan.sites))
        else:
            super().__init__(None, ())
        self._guesses = Counter[Sites]()
        self._least_objective: dict[PlacementKey, float] = {}
        for plan, outcome in history.outcomes.items():
            if not plan.is_relaxed:
                self._note_objective(plan.sites, outcome.objective)

    def _note_objective(self, sites: Sites, objective: float) -> None:
        key = placement_key(self._study, sites)
        self._least_objective[key] = min(self._least_objective.get(key, math.inf), objective)

    def ties_with(self, placement: PlacementKey) -> bool:
        least = self._least_objective.get(placement, math.inf)
        return least < self.objective + _TIE * abs(self.objective)

    def try_to_improve(self, sites: Sites, guess: Guess, is_last: bool) -> None:
        # Guesses come lowest bound first, and soon repeat. So try the 1st, 4th, 9th and so on.
        self._guesses[sites] += 1
        if not (is_last or math.sqrt(self._guesses[sites]).is_integer()):
            return
        solver = self._solver
        plan = self._nearest_plan(sites, guess)
        solver.model.apply(plan)
        solution = solver.attempts.from_near(_start_values(solver.model.states[0], guess))
        self.solves += 1
        if solution.status != "solved":
            return
        self._note_objective(sites, solution.objective)
        if solution.objective + _BETTER * abs(solution.objective) < self.objective:
            verdict = verify(solver, plan, solution.point)
            if verdict.feasible and verdict.objective < self.objective:
                self.objective = verdict.objective
                self.placement = placement_key(self._study, sites)
                outcome = Outcome("solved", solution.objective, 0.0)
                self._history.add(plan, outcome, solution.point)

    def _nearest_plan(self, sites: Sites, guess: Guess) -> Plan:
        """Rounds the guess to the nearest pieces of the cost curves and steps of the controls."""
        study = self._study
        nearest_pieces = [
            nearest_piece(pieces, guess.controls["mw", unit].real)
            for unit, pieces in pieces_of(study).items()
        ]
        steps = [
            round(control.position(guess.controls[name, control.index].real))
            for name, controls in (("tap", study.taps), ("capacitor", study.capacitors))
            for control in controls
            if control.step
        ]
        return Plan(sites, tuple(nearest_pieces), tuple(steps))


def _start_values(state: StateModel, guess: Guess) -> list[tuple[Any, float]]:
    """Pairs the model's variables with the values that the guess has for them."""
    m = state.m
    network = state.study.network
    controls = guess.controls
    on = network.bus_on
    base = network.base_mva
    start = list(zip(m.vm.values(), np.abs(guess.voltages)[on].tolist(), strict=True))
    start += zip(m.va.values(), running_angles(network, guess.voltages)[on].tolist(), strict=True)
    start += [(power, controls["mw", row - 1].real / base) for row, power in m.pg.items()]
    start += [(ratio, controls["tap", row - 1].real) for row, ratio in m.tap.items()]
    for bank, variable in zip(state.study.capacitors, m.capacitor.values(), strict=True):
        start.append((variable, controls["capacitor", bank.index].real / base))
    for (name, number), value in guess.devices.items():
        variable = state.attached[number].block.component(name)
        start += zip(variable.values(), (value.real, value.imag), strict=False)
    return start

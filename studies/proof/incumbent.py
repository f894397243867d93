"""The best verified point so far, and the attempts to better it from a relaxation's guess."""

import math
from collections import Counter
from typing import Any

import numpy as np

from ...data.derived.least_current import running_angles
from ...data.derived.pieces import nearest_piece, pieces_of
from ...data.plan import Plan
from ...models.state_model import StateModel
from ..judging.verify import confirmed, verify
from ..search.history import History
from ..search.plan_solver import Outcome, PlanResult, PlanSolver
from .placements import Name, Sites, name_of
from .relaxer import Guess

_TIE = 3e-6  # relative
_BETTER = 1e-7  # relative: less than this is Ipopt's tolerance, not another optimum


class Incumbent:
    """As it stands, for a planning study: no single relaxation suggests one of its plans."""

    def __init__(self, objective: float | None, name: Name) -> None:
        self.objective = math.inf if objective is None else objective
        self.first = self.objective
        self.name = name
        self.solves = 0

    def try_to_better(self, sites: Sites, guess: Guess, is_last: bool) -> None:
        """`is_last` if the region will not be cut up, so that no better guess will follow."""

    def ties_with(self, name: Name) -> bool:
        """Whether Ipopt has done so nearly as well at those sites that no bound can tell."""
        return name == self.name


class SolvedIncumbent(Incumbent):
    """A better point goes into the search's history, from which the answer is made."""

    def __init__(self, solver: PlanSolver, history: History) -> None:
        self._solver = solver
        self._history = history
        self._study = solver.study
        has_devices = bool(solver.study.devices)
        history.second_opinion(has_devices, solver)
        best = confirmed(solver, history.results.best(placed=has_devices, relaxed=False), 1)
        known = [(v.objective, name_of(self._study, item.plan.sites)) for item, v in best]
        super().__init__(*known[0] if known else (None, ()))
        self._offers = Counter[Sites]()
        self._reached: dict[Name, float] = {}
        for plan, outcome in history.outcomes.items():
            if not plan.is_relaxed:
                self._note(plan.sites, outcome.objective)

    def _note(self, sites: Sites, objective: float) -> None:
        name = name_of(self._study, sites)
        self._reached[name] = min(self._reached.get(name, math.inf), objective)

    def ties_with(self, name: Name) -> bool:
        return self._reached.get(name, math.inf) < self.objective + _TIE * abs(self.objective)

    def try_to_better(self, sites: Sites, guess: Guess, is_last: bool) -> None:
        """Guesses come lowest bound first. Ever fewer are tried, as they come to repeat."""
        self._offers[sites] += 1
        if not (is_last or math.sqrt(self._offers[sites]).is_integer()):
            return
        solver = self._solver
        plan = self._plan(sites, guess)
        solver.model.apply(plan)
        solution = solver.attempts.from_near(_values(solver.model.states[0], guess))
        self.solves += 1
        if solution.status != "solved":
            return
        self._note(sites, solution.objective)
        if solution.objective + _BETTER * abs(solution.objective) < self.objective:
            verdict = verify(solver, plan, solution.point)
            if verdict.feasible and verdict.objective < self.objective:
                self.objective = verdict.objective
                self.name = name_of(self._study, sites)
                outcome = Outcome("solved", solution.objective, 0.0)
                self._history.add(PlanResult(plan, outcome, solution.point))
                self.solves -= 1  # the history counts it

    def _plan(self, sites: Sites, guess: Guess) -> Plan:
        study = self._study
        values = guess.values
        pieces = [nearest_piece(own, values["mw", k].real) for k, own in pieces_of(study).items()]
        steps = [
            round(control.position(values[name, control.index].real))
            for name, controls in (("tap", study.taps), ("capacitor", study.capacitors))
            for control in controls
            if control.step
        ]
        return Plan(sites, tuple(pieces), tuple(steps))


def _values(state: StateModel, guess: Guess) -> list[tuple[Any, float]]:
    m = state.m
    network = state.study.network
    values = guess.values
    on = network.bus_on
    base = network.base_mva
    found = list(zip(m.vm.values(), np.abs(guess.voltages)[on].tolist(), strict=True))
    found += zip(m.va.values(), running_angles(network, guess.voltages)[on].tolist(), strict=True)
    found += [(power, values["mw", row - 1].real / base) for row, power in m.pg.items()]
    found += [(ratio, values["tap", row - 1].real) for row, ratio in m.tap.items()]
    for bank, variable in zip(state.study.capacitors, m.capacitor.values(), strict=True):
        found.append((variable, values["capacitor", bank.index].real / base))
    for (name, number), value in values.items():
        if name.startswith("device."):
            part = state.attached[number].block.component(name.removeprefix("device."))
            found += zip(part.values(), (value.real, value.imag), strict=False)
    return found

"""Solves one node's relaxation. The result depends on the job alone, so any process can do it."""

import math
import time
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from ...data.derived.economics import hourly, least_fixed_cost
from ...data.network import Complexes
from ...data.plan import ABSENT
from ...data.study import Study
from ...models.relaxations.semidefinite.circuit import Circuit
from ...models.relaxations.semidefinite.program import Solved
from ...models.relaxations.semidefinite.region import OPEN, Key, Region, Split
from ...models.relaxations.semidefinite.relaxation import build_circuit
from ...models.relaxations.semidefinite.voltages import nearest_voltages, rank_split
from ...solvers.conic.solver import best_solution, work_of
from .plain import MARGIN
from .states import bounding_states

_NOISE = 2e-8  # of the objective: a split that promises less is not worth making
_CLOSE = 2e-5  # of the objective: a bound this near the solver's estimate needs no other attempt
# The shares of a bound's shortfall that are enough for splits to promise.
_ENOUGH_FROM_CONTROLS = 0.3
_ENOUGH_FROM_RANK = 0.01


class NodeJob(NamedTuple):
    region: Region
    target: float = math.inf  # a bound that would end the work on it
    seconds: float = math.inf


class Guess(NamedTuple):
    """The point that a relaxation suggests."""

    voltages: Complexes
    controls: Mapping[Key, complex]  # outputs, taps and capacitors
    devices: Mapping[Key, complex]  # by the name of a Pyomo variable, and the device's number


class NodeResult(NamedTuple):
    bound: float
    work: float
    split: Split | None = None
    guess: Guess | None = None
    is_precise: bool = True  # whether the solver got near the relaxation's optimum


class NodeSolver:
    """Bounds a region by its semidefinite relaxation, and says where to branch next.

    `scale` is roughly the size of the objective.
    """

    def __init__(self, study: Study, scale: float, is_halted: Callable[[], bool] = bool) -> None:
        self._study = study
        self._scale = scale
        self._is_halted = is_halted
        self._states = bounding_states(study)

    def likely_work(self, region: Region) -> float:
        """Estimates the work of bounding this region, without solving anything."""
        program = build_circuit(self._states[0].study, region, self._scale).program.finished()
        return len(self._states) * work_of(program)

    def __call__(self, job: NodeJob) -> NodeResult:
        deadline = time.monotonic() + job.seconds

        def must_end() -> bool:
            return time.monotonic() > deadline or self._is_halted()

        if self._study.planning_parts:
            return self._solve_scenarios(job.region, must_end)
        return self._solve_state(self._study, job, must_end)

    def _solve_scenarios(self, region: Region, must_end: Callable[[], bool]) -> NodeResult:
        """Adds up the scenarios' bounds. Their settings differ, so it suggests no split."""
        study = self._study
        bound = 0.0
        work = 0.0
        if study.weighs("investment"):
            sites = [ABSENT if site == OPEN else site for site in region.sites]
            bound = study.weights["investment"] * hourly(study, least_fixed_cost(study, sites))
        for share, state in self._states:
            if must_end():
                return NodeResult(-math.inf, work)
            scenario = self._solve_state(state, NodeJob(region), must_end)
            bound += share * scenario.bound
            work += scenario.work
            if not math.isfinite(scenario.bound):
                return scenario._replace(work=work)
        return NodeResult(bound, work)

    def _solve_state(self, study: Study, job: NodeJob, must_end: Callable[[], bool]) -> NodeResult:
        price = _typical_price(study, self._scale)
        close = _CLOSE * self._scale
        circuit = build_circuit(study, job.region, self._scale)
        program = circuit.program.finished()
        solution = best_solution(program, price, job.target, close, must_end)
        if not math.isfinite(solution.bound):
            return NodeResult(solution.bound, solution.work, is_precise=solution.bound > 0)
        bound = solution.bound - MARGIN * abs(solution.bound)
        shortfall = job.target - bound
        is_precise = abs(solution.estimate - solution.bound) <= max(close, shortfall / 2)
        if OPEN in job.region.sites or not np.isfinite(solution.x).all():
            return NodeResult(bound, solution.work, is_precise=is_precise)
        solved = Solved(solution.x.tolist(), solution.multipliers[program.zeros :])
        split = _best_split(circuit, solved, shortfall, price)
        guess = _guess(circuit, solved) if bound < job.target else None
        return NodeResult(bound, solution.work, split, guess, is_precise)


def _best_split(circuit: Circuit, solved: Solved, shortfall: float, price: float) -> Split | None:
    """Chooses the range to branch on, for a bound that is `shortfall` below its target.

    That is a control's or a cost's, unless all of those promise too little. Then the relaxation
    of the network itself is at fault, and the branch that is furthest from rank one is split.
    """
    offered = (splitter(solved) for splitter in circuit.splitters)
    splits = [split for split in offered if split and split.promise > _NOISE * circuit.size]
    best = max(splits, key=lambda split: split.promise, default=None)
    if best and sum(split.promise for split in splits) > _ENOUGH_FROM_CONTROLS * shortfall:
        return best
    by_rank = rank_split(circuit, solved, price)
    if by_rank is None or (best and by_rank.promise < _ENOUGH_FROM_RANK * shortfall):
        return best
    return by_rank


def _typical_price(study: Study, scale: float) -> float:
    """Estimates the price of 1 p.u. of load, as the unit in which to solve for the objective.

    Clarabel loses digits if its multipliers are far from 1, either way.
    """
    network = study.network
    load = float(np.abs(network.buses.pd[network.bus_on]).sum()) / network.base_mva
    return max(scale / (load or 1.0), 0.1 * study.weights.get("loss", 0.0) * network.base_mva)


def _guess(circuit: Circuit, solved: Solved) -> Guess:
    controls = {key: read(solved) for key, read in circuit.readers.items()}
    devices = {key: read(solved) for key, read in circuit.device_readers.items()}
    return Guess(nearest_voltages(circuit, solved), controls, devices)

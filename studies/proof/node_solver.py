"""Bounds one region. What comes of it depends on the job alone, so it can run in any process."""

import math
import time
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from ...data.derived.economics import fixed_capital, hourly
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
_OF_CONTROLS, _OF_RANK = 0.3, 0.01  # of what a bound is short by: enough for a split to promise
_CLOSE = 2e-5  # of the objective: a bound this near the solver's estimate needs no other attempt


class Job(NamedTuple):
    region: Region
    enough: float = math.inf  # a bound that would end the work on it
    seconds: float = math.inf


class Guess(NamedTuple):
    """The point that a relaxation suggests."""

    voltages: Complexes
    controls: Mapping[Key, complex]  # outputs, taps and capacitors
    devices: Mapping[Key, complex]  # by the name of a Pyomo variable, and the device's number


class Relaxed(NamedTuple):
    bound: float
    work: float
    split: Split | None = None
    guess: Guess | None = None
    is_sharp: bool = True  # whether the solver got near the relaxation's optimum


class Relaxer:
    def __init__(self, study: Study, size: float, is_halted: Callable[[], bool] = bool) -> None:
        """`size` is roughly that of the objective."""
        self._study = study
        self._size = size
        self._is_halted = is_halted
        self.states = bounding_states(study)

    def likely_work(self, region: Region) -> float:
        program = build_circuit(self.states[0].study, region, self._size).program.finished()
        return len(self.states) * work_of(program)

    def __call__(self, job: Job) -> Relaxed:
        deadline = time.monotonic() + job.seconds

        def must_end() -> bool:
            return time.monotonic() > deadline or self._is_halted()

        if not self._study.planning_parts:
            return self._of_state(self._study, job, must_end)
        # Each scenario has its own settings, so only the sites can be branched on.
        study = self._study
        bound = 0.0
        work = 0.0
        if study.weighs("investment"):
            sites = [ABSENT if site == OPEN else site for site in job.region.sites]
            bound = study.weights["investment"] * hourly(study, fixed_capital(study, sites))
        for share, state in self.states:
            if must_end():
                return Relaxed(-math.inf, work)
            found = self._of_state(state, Job(job.region), must_end)
            bound = bound + share * found.bound
            work = work + found.work
            if not math.isfinite(found.bound):
                return Relaxed(found.bound, work, is_sharp=found.is_sharp)
        return Relaxed(bound, work)

    def _of_state(self, study: Study, job: Job, must_end: Callable[[], bool]) -> Relaxed:
        size = self._size
        price = _typical_price(study, self._size)
        circuit = build_circuit(study, job.region, size)
        program = circuit.program.finished()
        found = best_solution(program, price, job.enough, _CLOSE * size, must_end)
        if not math.isfinite(found.bound):
            return Relaxed(found.bound, found.work, is_sharp=found.bound > 0)
        bound = found.bound - MARGIN * abs(found.bound)
        is_sharp = abs(found.estimate - found.bound) <= max(_CLOSE * size, (job.enough - bound) / 2)
        if OPEN in job.region.sites or not np.isfinite(found.x).all():
            return Relaxed(bound, found.work, is_sharp=is_sharp)
        solved = Solved(found.x.tolist(), found.multipliers[program.zeros :])
        split = _best_split(circuit, solved, job.enough - bound, price)
        guess = _guess(circuit, solved) if bound < job.enough else None
        return Relaxed(bound, found.work, split, guess, is_sharp)


def _best_split(circuit: Circuit, solved: Solved, short: float, price: float) -> Split | None:
    """Of a control or a cost, unless all of those promise too little of what the bound is `short`
    by. Then the relaxation of the network itself is at fault."""
    offered = (splitter(solved) for splitter in circuit.splitters)
    splits = [split for split in offered if split and split.promise > _NOISE * circuit.size]
    best = max(splits, key=lambda split: split.promise, default=None)
    if best and sum(split.promise for split in splits) > _OF_CONTROLS * short:
        return best
    rank = rank_split(circuit, solved, price)
    return rank if rank and not (best and rank.promise < _OF_RANK * short) else best


def _typical_price(study: Study, size: float) -> float:
    """Of 1 p.u. of load. Clarabel loses digits if its multipliers are far from 1, either way."""
    network = study.network
    load = float(np.abs(network.buses.pd[network.bus_on]).sum()) / network.base_mva
    return max(size / (load or 1.0), 0.1 * study.weights.get("loss", 0.0) * network.base_mva)


def _guess(circuit: Circuit, solved: Solved) -> Guess:
    controls = {key: read(solved) for key, read in circuit.readers.items()}
    devices = {key: read(solved) for key, read in circuit.device_readers.items()}
    return Guess(nearest_voltages(circuit, solved), controls, devices)

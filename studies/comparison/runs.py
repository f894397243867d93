"""One seeded run of one algorithm. Its outcome depends on its job alone."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from ...data.errors import InputError
from ...data.network import Floats
from ...data.study import Study
from ...metaheur import ALGORITHMS, Algorithm, Search
from ...models.user.extensions import Extensions
from ..loading.algorithms import Origin
from ..loading.user_code import fault_in
from ..running.identity import code_hash
from .encoding.fitness import Assessment, Fitness
from .encoding.space import Space, Units

HISTORY_POINTS = 100


class RunJob(NamedTuple):
    """One run to be done."""

    algorithm: Algorithm
    seed: tuple[int, int]  # the study's, and the run's number
    population: int
    evaluations: int
    penalty: float | None  # None ranks by feasibility first
    origin: Origin | None = None  # of an algorithm from a user's file
    deadline: float = math.inf  # by `time.time`, which workers share. Past it, there is no outcome


class RunOutcome(NamedTuple):
    """The best point of a run, as the search's own power flow has it."""

    position: list[float]  # of the `ControlVector`, whatever the units of the search
    objective: float
    violation: float
    evaluations: int
    seconds: float
    history: list[float]  # the best feasible objective at each of `history_marks`


def run_key(job: RunJob) -> list[Any]:
    """What a checkpoint knows a run by.

    It covers the code of a user's algorithm, so that its runs are done again once it is edited.
    """
    kind = type(job.algorithm)
    rules = (job.seed, job.population, job.evaluations, job.penalty)
    code = [] if kind in ALGORITHMS.values() else [code_hash(kind)]
    code += [job.origin.digest] if job.origin else []
    return [job.algorithm.name, job.algorithm.model_dump(mode="json"), *rules, *code]


def history_marks(evaluations: int) -> list[int]:
    """The counts of evaluations at which a run's history has a point, evenly spread."""
    return sorted({-(-k * evaluations // HISTORY_POINTS) for k in range(1, HISTORY_POINTS + 1)})


class _History:
    """The best feasible objective at each of `history_marks`, without keeping the others."""

    def __init__(self, evaluations: int) -> None:
        self._marks = np.array(history_marks(evaluations))
        self._used = 0
        self.best = np.full(len(self._marks), np.inf)

    def add(self, batch: Assessment) -> None:
        so_far = np.minimum.accumulate(np.where(batch.violation == 0, batch.objective, np.inf))
        ahead = self._marks > self._used
        reached = so_far.take(self._marks[ahead] - self._used - 1, mode="clip")
        self.best[ahead] = np.minimum(self.best[ahead], reached)
        self._used += len(so_far)


class RunWorker:
    """Does runs on one study, in any process. A run that passes its deadline gives None."""

    def __init__(self, study: Study, extensions: Extensions, units: Units, repair: bool) -> None:
        self.fitness = fitness = Fitness(study, extensions, repair)
        # In their own units even the fixed controls are searched, so that stored runs repeat.
        self._space = Space(fitness.vector.box, units, with_fixed=units == "own")
        fitness(fitness.vector.box.lower[None])  # loads the compiled code before any clock starts

    def __call__(self, job: RunJob) -> RunOutcome | None:
        started = time.perf_counter()
        history = _History(job.evaluations)
        space = self._space
        rng = np.random.default_rng(job.seed)
        with _users_faults(job):
            search = Search(
                job.algorithm,
                space.box,
                rng=rng,
                population=job.population,
                evaluations=job.evaluations,
            )
            while not search.done:
                if time.time() > job.deadline:
                    return None
                batch = self.fitness(space.controls(_checked_shape(search.ask(), job.algorithm)))
                history.add(batch)
                if job.penalty is None:
                    search.tell(batch.objective, batch.violation)
                else:
                    search.tell(batch.objective + job.penalty * batch.squared)
        seconds = time.perf_counter() - started
        best = space.controls(search.run.best[None])
        objective, violation, _ = (float(column[0]) for column in self.fitness(best))
        position = self.fitness.repaired(best[0]).tolist()
        return RunOutcome(
            position, objective, violation, search.run.used, seconds, history.best.tolist()
        )


def _checked_shape(positions: Floats, algorithm: Algorithm) -> Floats:
    if positions.ndim != 2 or not len(positions):
        raise InputError(
            f"algorithm {algorithm.name}: moves must yield an array [member, gene] with at least "
            f"one member, not one of shape {positions.shape}"
        )
    return positions


@contextmanager
def _users_faults(job: RunJob) -> Iterator[None]:
    """Turns an exception in an algorithm from a user's file into an error that names its line.

    On the command line, a traceback through our code would hide that line.
    """
    try:
        yield
    except Exception as error:
        if job.origin is None or isinstance(error, InputError):
            raise
        raise fault_in(job.origin.path, error) from None

"""One seeded run of one algorithm. Its outcome depends on its job alone."""

import time
from typing import NamedTuple

import numpy as np

from ...data.study import Study
from ...metaheur import Algorithm, Search
from ...models.extensions import Extensions
from .fitness import Fitness

HISTORY_POINTS = 100


class RunJob(NamedTuple):
    algorithm: Algorithm
    seed: tuple[int, int]  # the study's, and the run's number
    population: int
    evaluations: int
    penalty: float | None  # None ranks by feasibility first


class RunOutcome(NamedTuple):
    position: list[float]
    objective: float
    violation: float
    evaluations: int
    seconds: float
    history: list[float]  # the best feasible objective at each of `history_marks`


def history_marks(evaluations: int) -> list[int]:
    return sorted({-(-k * evaluations // HISTORY_POINTS) for k in range(1, HISTORY_POINTS + 1)})


class Racer:
    def __init__(self, study: Study, extensions: Extensions) -> None:
        self.fitness = fitness = Fitness(study, extensions)
        fitness(fitness.vector.box.lower[None])  # loads the compiled code before any clock starts

    def __call__(self, job: RunJob) -> RunOutcome:
        started, seen = time.perf_counter(), []
        search = Search(
            job.algorithm,
            self.fitness.vector.box,
            population=job.population,
            evaluations=job.evaluations,
            rng=np.random.default_rng(job.seed),
        )
        while not search.done:
            found = self.fitness(search.ask())
            seen.append(np.where(found.violation == 0, found.objective, np.inf))
            if job.penalty is None:
                search.tell(found.objective, found.violation)
            else:
                search.tell(found.objective + job.penalty * found.squared)
        seconds, best = time.perf_counter() - started, search.run.best
        so_far = np.minimum.accumulate(np.concatenate(seen))
        history = so_far.take(np.subtract(history_marks(job.evaluations), 1), mode="clip").tolist()
        objective, violation, _ = (float(column[0]) for column in self.fitness(best[None]))
        return RunOutcome(best.tolist(), objective, violation, search.run.used, seconds, history)

"""The ask/tell interface between an algorithm and whatever it minimises."""

from abc import abstractmethod
from collections.abc import Generator
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from ...data.network import Bools, Floats
from ...data.schema import Record

Moves = Generator[Floats, Floats, None]  # yields positions [member, gene], is sent their scores

_INFEASIBLE = 1e15  # above any cost
_WORST_VIOLATION = 1e15


@dataclass(frozen=True, eq=False)
class Box:
    """The range of each gene.

    A gene with n choices spans 0..n, and means the whole number below its value.
    """

    lower: Floats
    upper: Floats
    discrete: Bools

    @classmethod
    def continuous(cls, lower: ArrayLike, upper: ArrayLike) -> "Box":
        low = np.asarray(lower, dtype=float)
        return cls(low, np.asarray(upper, dtype=float), np.zeros(len(low), dtype=bool))

    @classmethod
    def of_choices(cls, counts: ArrayLike) -> "Box":
        upper = np.asarray(counts, dtype=float)
        return cls(np.zeros(len(upper)), upper, np.ones(len(upper), dtype=bool))

    @property
    def width(self) -> Floats:
        return self.upper - self.lower

    def clip(self, positions: Floats) -> Floats:
        return np.minimum(np.maximum(positions, self.lower), self.upper)  # faster than np.clip

    def choices(self, positions: Floats) -> Floats:
        """The positions with their discrete genes as whole numbers."""
        return np.where(self.discrete, np.minimum(np.floor(positions), self.upper - 1), positions)


class Run:
    """What an algorithm knows of its run."""

    def __init__(
        self, box: Box, population: int, budget: int, rng: np.random.Generator, seeds: Floats
    ) -> None:
        self.box = box
        self.population = population
        self.budget = budget
        self.rng = rng
        self.used = 0
        self.best = box.lower.copy()  # the best position evaluated so far
        self.best_score = np.inf
        self._seeds = seeds[:population]

    @property
    def progress(self) -> float:
        """The share of the budget spent: the papers' t / T."""
        return self.used / self.budget

    def uniform(self, count: int) -> Floats:
        return self.box.lower + self.box.width * self.rng.random((count, len(self.box.lower)))

    def first_population(self) -> Floats:
        """The caller's seeds, filled up at random."""
        return np.vstack([self._seeds, self.uniform(self.population - len(self._seeds))])


class Algorithm(Record):
    """A metaheuristic. Its fields are its parameters."""

    name: ClassVar[str]
    smallest_population: ClassVar[int] = 4

    @abstractmethod
    def moves(self, run: Run) -> Moves:
        """Yields positions in the box without end, and is sent their scores. Lower is better."""


def scores_of(cost: ArrayLike, violation: ArrayLike = 0.0) -> Floats:
    """One number that orders by violation first, then by cost. NaN ranks last."""
    costs, violations = np.broadcast_arrays(np.asarray(cost, float), np.asarray(violation, float))
    violations = np.where((violations == 0) & ~(costs < _INFEASIBLE), np.inf, violations)
    return np.where(
        violations == 0, costs, _INFEASIBLE * (1 + np.fmin(violations, _WORST_VIOLATION))
    )


def feasible(scores: Floats) -> Bools:
    """Which scores are costs, and not violations."""
    return scores < _INFEASIBLE


class Search:
    """One seeded run of an algorithm: `ask` for positions and `tell` their costs until `done`."""

    def __init__(
        self,
        algorithm: Algorithm,
        box: Box,
        *,
        population: int,
        evaluations: int,
        rng: np.random.Generator,
        seeds: ArrayLike = (),
    ) -> None:
        if population < algorithm.smallest_population:
            least = algorithm.smallest_population
            raise ValueError(f"{algorithm.name} needs a population of at least {least}")
        starts = box.clip(np.reshape(np.asarray(seeds, float), (-1, len(box.lower))))
        self.run = Run(box, population, evaluations, rng, starts)
        self._moves = algorithm.moves(self.run)
        self._asked: Floats | None = next(self._moves)

    @property
    def done(self) -> bool:
        return self._asked is None

    def ask(self) -> Floats:
        """The next positions to evaluate. The last batch is cut to the budget."""
        if self._asked is None:
            raise RuntimeError("the search is done")
        return self.run.box.clip(self._asked[: self.run.budget - self.run.used])

    def tell(self, cost: ArrayLike, violation: ArrayLike = 0.0) -> None:
        """Takes the cost and the violation of each position that was asked for."""
        run = self.run
        positions = self.ask()
        scores = scores_of(cost, violation)
        if scores.shape != (len(positions),):
            raise ValueError(f"{len(positions)} positions were asked for, and {scores.size} told")
        run.used += len(scores)
        if len(scores) and scores.min() < run.best_score:
            run.best = positions[scores.argmin()]
            run.best_score = float(scores.min())
        try:
            self._asked = self._moves.send(scores) if run.used < run.budget else None
        except StopIteration:
            self._asked = None

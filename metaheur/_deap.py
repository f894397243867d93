"""What every use of DEAP needs. Its `creator` is avoided: it makes globals that pickle badly."""

import random
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import numpy as np
from deap import base


class Fitness(base.Fitness):
    weights = (-1.0,)


class Individual(list[float]):
    def __init__(self, genes: Iterable[float], score: float | None = None) -> None:
        super().__init__(genes)
        self.fitness = Fitness(() if score is None else (score,))


@contextmanager
def seeded(rng: np.random.Generator) -> Iterator[None]:
    """DEAP draws from the global generators: seed them from `rng`, then restore the caller's."""
    python_state, numpy_state = random.getstate(), np.random.get_state()
    seed = int(rng.integers(2**32))
    random.seed(seed)
    np.random.seed(seed)
    try:
        yield
    finally:
        random.setstate(python_state)
        np.random.set_state(numpy_state)

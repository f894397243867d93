"""What every use of DEAP needs. Its `creator` is avoided: it makes globals that pickle badly."""

import random
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import numpy as np
from deap import base, tools

_DRAWING = (tools.crossover, tools.emo, tools.mutation, tools.selection)
_LOCK = threading.Lock()


class Fitness(base.Fitness):
    weights = (-1.0,)


class Individual(list[float]):
    def __init__(self, genes: Iterable[float], score: float | None = None) -> None:
        super().__init__(genes)
        self.fitness = Fitness(() if score is None else (score,))


@contextmanager
def seeded(rng: np.random.Generator) -> Iterator[random.Random]:
    """Makes DEAP draw from `rng`'s stream, and leaves the caller's generators as they were.

    Seeding the global `random` is not enough: other threads, such as a Dask worker's, draw from it
    too. So DEAP's modules get a generator of their own in its place.
    """
    seed = int(rng.integers(2**32))
    with _LOCK:
        draws = random.Random(seed)
        numpy_state = np.random.get_state()
        np.random.seed(seed)
        for module in _DRAWING:
            module.random = draws
        try:
            yield draws
        finally:
            for module in _DRAWING:
                module.random = random
            np.random.set_state(numpy_state)

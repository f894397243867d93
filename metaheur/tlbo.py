"""Teaching-learning-based optimisation."""

import numpy as np

from ..data.network import Floats
from .shared.population import Population, evaluated, greedy
from .shared.search import Algorithm, Moves, Run
from .shared.steps import partners


class TLBO(Algorithm):
    """Rao, Savsani and Vakharia (2011), in its standard form. It has no parameters.

    The paper was not available. As in the public codes that were, each learner draws its own
    teaching factor, 1 or 2, and each gene its own step. No duplicates are removed.
    """

    name = "tlbo"

    def moves(self, run: Run) -> Moves:
        learners = yield from evaluated(run, run.first_population())
        while True:
            learners = yield from greedy(run, learners, _taught(run, learners.positions))
            learners = yield from greedy(run, learners, _paired(run, learners))


def _taught(run: Run, x: Floats) -> Floats:
    factor = run.rng.integers(1, 3, size=(len(x), 1))
    return x + run.rng.random(x.shape) * (run.best - factor * x.mean(axis=0))


def _paired(run: Run, learners: Population) -> Floats:
    """Moves each learner towards a better classmate, or away from a worse."""
    x = learners.positions
    scores = learners.scores
    (j,) = partners(run.rng, len(x), 1)
    return x + run.rng.random(x.shape) * np.where(scores < scores[j], -1, 1)[:, None] * (x[j] - x)

"""Covariance matrix adaptation evolution strategy, on DEAP."""

import numpy as np
from deap import cma
from pydantic import Field

from ..data.network import Floats
from .shared.deap_support import Individual, seeded
from .shared.population import evaluated
from .shared.search import Algorithm, Box, Moves, Run

_SPREAD = (1e-12, 1e3)  # outside this it has converged, or is lost on a plateau
_AXIS_RATIO = 1e7  # beyond this the covariance matrix is numerically singular


class CMAES(Algorithm):
    """Hansen and Ostermeier (2001), as DEAP's `cma.Strategy` has it; λ is the population.

    The strategy knows no bounds, so it works on unbounded angles, which a cosine maps into the
    box. It starts at the best of the first population, and starts again at the best position so
    far whenever its distribution degenerates.
    """

    name = "cmaes"

    sigma: float = Field(0.3, ge=1e-6, le=1, description="First step size; 1 spans the box")

    def moves(self, run: Run) -> Moves:
        yield from evaluated(run, run.first_population())
        while True:
            strategy = cma.Strategy(_angles(run.box, run.best), self.sigma, lambda_=run.population)
            while _healthy(strategy):
                with seeded(run.rng):
                    angles = np.array(strategy.generate(np.asarray))
                tried = yield from evaluated(run, _positions(run.box, angles))
                with np.errstate(all="ignore"):  # a breakdown shows in _healthy
                    strategy.update(list(map(Individual, angles.tolist(), tried.scores.tolist())))


def _positions(box: Box, angles: Floats) -> Floats:
    return box.lower + box.width * (1 - np.cos(np.pi * angles)) / 2


def _angles(box: Box, position: Floats) -> Floats:
    share = (position - box.lower) / np.where(box.width > 0, box.width, 1)
    return np.arccos(1 - 2 * share) / np.pi


def _healthy(strategy: cma.Strategy) -> bool:
    """Whether the distribution has neither collapsed, nor spread without end, nor gone flat."""
    shortest, longest = strategy.diagD[[0, -1]]
    spread = strategy.sigma * longest
    return bool(_SPREAD[0] < spread < _SPREAD[1] and longest < _AXIS_RATIO * shortest)

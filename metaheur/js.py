"""Jellyfish search."""

import numpy as np
from pydantic import Field

from ..data.network import Floats
from .shared.population import Population, evaluated, greedy
from .shared.search import Algorithm, Box, Moves, Run
from .shared.steps import partners


class JS(Algorithm):
    """Chou and Truong (2021), equations 11 to 19; used by Nusair et al. (2021).

    The paper was not available. The equations are those of a copy of the authors' code, which
    cites them by number. That code takes the magnitude of the time control c(t) in one test and
    not in the other; here both use it. All jellyfish move at once, not in turn. The first
    population is the one that every algorithm gets, not the logistic map of equation 18.
    """

    name = "js"

    beta: float = Field(3.0, ge=0, le=100, description="Weight of the swarm's mean in the current")
    gamma: float = Field(0.1, ge=0, le=1, description="Passive motion, as a share of the range")
    c0: float = Field(0.5, ge=0, le=1, description="Time control from which the current is taken")

    def moves(self, run: Run) -> Moves:
        bloom = yield from evaluated(run, run.first_population())
        while True:
            bloom = yield from greedy(run, bloom, _wrapped(run.box, self._drifted(run, bloom)))

    def _drifted(self, run: Run, bloom: Population) -> Floats:
        x = bloom.positions
        scores = bloom.scores
        time, motion, r = run.rng.random((3, len(x), 1))
        control = np.abs((1 - run.progress) * (2 * time - 1))
        (j,) = partners(run.rng, len(x), 1)
        stride = run.rng.random(x.shape)
        current = stride * (run.best - self.beta * r * x.mean(axis=0))
        active = stride * np.where(scores[j] < scores, 1, -1)[:, None] * (x[j] - x)
        within = np.where(motion > 1 - control, self.gamma * r * run.box.width, active)
        return x + np.where(control >= self.c0, current, within)


def _wrapped(box: Box, x: Floats) -> Floats:
    """Equation 19: what leaves by one side of the box comes back in by the other."""
    laps = np.floor((x - box.lower) / np.where(box.width > 0, box.width, np.inf))
    return np.where(x == box.upper, x, x - laps * box.width)

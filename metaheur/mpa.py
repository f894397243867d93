"""Marine predators algorithm."""

import numpy as np
from pydantic import Field

from ..data.network import Floats
from .shared.population import evaluated, greedy
from .shared.search import Algorithm, Moves, Run
from .shared.steps import LevyIndex, LevyScale, levy


class MPA(Algorithm):
    """Faramarzi et al. (2020), equations 12 to 16; used by Nusair et al. (2021).

    The paper was not available. The equations are those of the authors' own code, which cites
    them by number. From it also come the factor 0.05 on the Lévy steps, an evaluation after both
    the hunt and the eddies, and one draw that picks the branch of equation 16 for all the prey.
    """

    name = "mpa"

    p: float = Field(0.5, gt=0, le=100, description="Factor P on every hunting step")
    fads: float = Field(0.2, ge=0, le=1, description="Chance of a fish aggregating device's jump")
    alpha: LevyScale = 0.05
    beta: LevyIndex = 1.5

    def moves(self, run: Run) -> Moves:
        prey = yield from evaluated(run, run.first_population())
        while True:
            prey = yield from greedy(run, prey, self._hunted(run, prey.positions))
            prey = yield from greedy(run, prey, self._eddied(run, prey.positions))

    def _hunted(self, run: Run, x: Floats) -> Floats:
        rng = run.rng
        half = len(x) // 2
        if run.progress < 1 / 3:
            return self._foraged(run, x, rng.standard_normal(x.shape))
        if run.progress >= 2 / 3:
            return self._chased(run, x, self.alpha * levy(rng, x.shape, self.beta))
        first = x[:half]
        rest = x[half:]
        foraged = self._foraged(run, first, self.alpha * levy(rng, first.shape, self.beta))
        return np.concatenate([foraged, self._chased(run, rest, rng.standard_normal(rest.shape))])

    def _foraged(self, run: Run, x: Floats, step: Floats) -> Floats:
        return x + self.p * run.rng.random(x.shape) * step * (run.best - step * x)

    def _chased(self, run: Run, x: Floats, step: Floats) -> Floats:
        return run.best + self.p * _cf(run) * step * (step * run.best - x)

    def _eddied(self, run: Run, x: Floats) -> Floats:
        rng = run.rng
        if rng.random() < self.fads:
            return x + _cf(run) * run.uniform(len(x)) * (rng.random(x.shape) < self.fads)
        r = rng.random()
        apart = x[rng.permutation(len(x))] - x[rng.permutation(len(x))]
        return x + (self.fads * (1 - r) + r) * apart


def _cf(run: Run) -> float:
    """The paper's factor CF, which shortens the predators' steps as the run goes on."""
    return (1 - run.progress) ** (2 * run.progress)

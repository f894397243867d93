"""Equilibrium optimizer."""

import numpy as np
from pydantic import Field

from ..data.network import Floats
from .shared.population import Population, evaluated, greedy
from .shared.search import Algorithm, Moves, Run


class EO(Algorithm):
    """Faramarzi et al. (2020), as in Mostafa et al. (2021), equations 45 to 53.

    Mostafa leaves gaps, settled from Faramarzi's own code (his paper was not consulted): the
    generation rate of equation 50 is G0·F, the volume V is 1, each particle draws one member of
    the pool, and a particle keeps its old position where the new one is worse.
    """

    name = "eo"

    a1: float = Field(2.0, ge=0, le=100, description="Weight of exploration")
    a2: float = Field(1.0, ge=0, le=100, description="Weight of exploitation")
    gp: float = Field(0.5, ge=0, le=1, description="Chance that the generation term is left out")

    def moves(self, run: Run) -> Moves:
        particles = yield from evaluated(run, run.first_population())
        while True:
            particles = yield from greedy(run, particles, self._balanced(run, particles))

    def _balanced(self, run: Run, particles: Population) -> Floats:
        """Each particle's move towards a member of the equilibrium pool."""
        x = particles.positions
        rng = run.rng
        best = particles.fittest(4).positions
        pool = np.concatenate([best, best.mean(axis=0, keepdims=True)])
        target = pool[rng.integers(5, size=len(x))]
        turnover = 1 - rng.random(x.shape)  # λ divides, so it must not be 0
        t = (1 - run.progress) ** (self.a2 * run.progress)
        f = self.a1 * np.sign(rng.random(x.shape) - 0.5) * np.expm1(-turnover * t)
        r1, r2 = rng.random((2, len(x), 1))
        generation = 0.5 * r1 * (r2 >= self.gp) * (target - turnover * x) * f
        return target + (x - target) * f + generation / turnover * (1 - f)

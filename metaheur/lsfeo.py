"""Lévy spiral flight equilibrium optimizer."""

import numpy as np
from pydantic import Field

from ..data.network import Floats
from .eo import EO
from .shared.population import Population, evaluated, greedy
from .shared.search import Moves, Run
from .shared.steps import LevyIndex, LevyScale, SpiralShape, flight, ramp, spiral


class LSFEO(EO):
    """Mostafa et al. (2021), equations 54 to 61.

    The paper's flow chart was not available, so the order is a reading of its text: after each EO
    move, a particle takes the spiral (60) with chance H and the Lévy flight (59) otherwise, and
    keeps the result unless it is worse. XF_i is the i-th best particle. The paper gives no α0, b
    or t: α0 = 0.01 is cuckoo search's, which it cites; b = 1 and t uniform in −1..1 for each gene
    are the moth-flame spiral's.
    """

    name = "lsfeo"

    h_min: float = Field(0.3, ge=0, le=1, description="Chance of the spiral at the start")
    h_max: float = Field(0.9, ge=0, le=1, description="Chance of the spiral at the end")
    alpha: LevyScale = 0.01
    beta: LevyIndex = 1.5
    b: SpiralShape = 1.0

    def moves(self, run: Run) -> Moves:
        particles = yield from evaluated(run, run.first_population())
        while True:
            particles = yield from greedy(run, particles, self._balanced(run, particles))
            particles = yield from greedy(run, particles, self._flown(run, particles))

    def _flown(self, run: Run, particles: Population) -> Floats:
        x = particles.positions
        ranked = particles.fittest(run.population).positions
        spirals = run.rng.random((len(x), 1)) < ramp(run, self.h_min, self.h_max)
        around = ranked + spiral(run.rng, run.best - x, self.b)
        return np.where(spirals, around, flight(run, x, self.alpha, self.beta))

"""Adaptive grasshopper optimisation algorithm."""

import numpy as np
from pydantic import Field

from ..data.network import Floats
from .goa import GOA
from .shared.population import evaluated, greedy
from .shared.search import Moves, Run
from .shared.steps import LevyIndex, LevyScale, SpiralShape, flight, ramp, spiral


class AGOA(GOA):
    """Alhejji et al. (2020), equations 49 to 54 and Table 2.

    The paper's flow chart was not available, so the order is a reading of its text: after each
    GOA move, a grasshopper takes the spiral (53) with chance A and the Lévy flight (50) otherwise,
    and keeps the result unless it is worse. Equation 52 drops the factor 2^((β−1)/2) from
    Mantegna's σ; it is restored. The paper gives no β, b or t: they are as in LSFEO.
    """

    name = "agoa"

    a_min: float = Field(0.45, ge=0, le=1, description="Chance of the spiral at the start")
    a_max: float = Field(0.85, ge=0, le=1, description="Chance of the spiral at the end")
    alpha: LevyScale = 0.01
    beta: LevyIndex = 1.5
    b: SpiralShape = 1.0

    def moves(self, run: Run) -> Moves:
        swarm = yield from evaluated(run, run.first_population())
        while True:
            swarm = yield from evaluated(run, self._swarmed(run, swarm.positions))
            swarm = yield from greedy(run, swarm, self._flown(run, swarm.positions))

    def _flown(self, run: Run, x: Floats) -> Floats:
        """Each position after a spiral about the best, or else a Lévy flight."""
        spirals = run.rng.random((len(x), 1)) < ramp(run, self.a_min, self.a_max)
        around = run.best + spiral(run.rng, run.best - x, self.b)
        return np.where(spirals, around, flight(run, x, self.alpha, self.beta))

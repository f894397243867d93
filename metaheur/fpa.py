"""Flower pollination algorithm."""

import numpy as np
from pydantic import Field

from ..data.network import Floats
from .shared.population import evaluated, greedy
from .shared.search import Algorithm, Moves, Run
from .shared.steps import LevyIndex, LevyScale, flight, partners


class FPA(Algorithm):
    """Yang (2012), as in Immanuel et al. (2022), equations 29 and 30.

    Equation 30 prints y_i − y_k where its text speaks of two different flowers: it is y_j − y_k.
    That, p = 0.8, β = 1.5 and greedy selection come from copies of Yang's code; his paper was not
    consulted. Where that code and the equations differ, the equations hold: p is the chance of
    the Lévy flight, which has no scale factor. `fpa:p=0.2:alpha=0.01` is close to the code.
    """

    name = "fpa"

    p: float = Field(0.8, ge=0, le=1, description="Chance of global pollination, a Lévy flight")
    alpha: LevyScale = 1.0
    beta: LevyIndex = 1.5

    def moves(self, run: Run) -> Moves:
        flowers = yield from evaluated(run, run.first_population())
        while True:
            flowers = yield from greedy(run, flowers, self._pollinated(run, flowers.positions))

    def _pollinated(self, run: Run, x: Floats) -> Floats:
        far = run.rng.random((len(x), 1)) < self.p
        j, k = partners(run.rng, len(x), 2)
        local = x + run.rng.random(x.shape) * (x[j] - x[k])
        return np.where(far, flight(run, x, self.alpha, self.beta), local)

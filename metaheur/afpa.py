"""Adaptive flower pollination algorithm."""

import numpy as np
from pydantic import Field

from ..data.network import Floats
from .shared.population import Population, evaluated, greedy
from .shared.search import Algorithm, Moves, Run, feasible
from .shared.steps import LevyIndex, flight, partners, ramp


class AFPA(Algorithm):
    """Immanuel et al. (2022), equations 31 to 34.

    Each first flower competes with its quasi-opposite, which is uniform between the centre of the
    box and the opposite point (the printed rule lacks the marks for "opposite"). Equation 32 has
    the wrong sign: w1 falls from its maximum to its minimum. The paper gives no values for these;
    0.9 and 0.4 are the usual range of an inertia weight. F(t) in equation 33 is read as the
    flower's own score. The difference in equation 34, β and the selection are as in FPA.
    """

    name = "afpa"

    w_max: float = Field(0.9, ge=0, le=100, description="Weight of the Lévy flight at the start")
    w_min: float = Field(0.4, ge=0, le=100, description="Weight of the Lévy flight at the end")
    gamma: float = Field(0.15, ge=0, le=100, description="Factor on the Gaussian local step")
    beta: LevyIndex = 1.5

    def moves(self, run: Run) -> Moves:
        flowers = yield from evaluated(run, run.first_population())
        x = flowers.positions
        centre = (run.box.lower + run.box.upper) / 2
        flowers = yield from greedy(run, flowers, centre + run.rng.random(x.shape) * (centre - x))
        while True:
            flowers = yield from greedy(run, flowers, self._pollinated(run, flowers))

    def _pollinated(self, run: Run, flowers: Population) -> Floats:
        x = flowers.positions
        w2 = _likeness(flowers.scores)[:, None]
        j, k = partners(run.rng, len(x), 2)
        local = self.gamma * w2 * run.rng.standard_normal(x.shape) * (x[j] - x[k])
        return flight(run, x, ramp(run, self.w_max, self.w_min), self.beta) + local


def _likeness(scores: Floats) -> Floats:
    """The weight w2 of equation 33, on magnitudes so that it stays in 0..1.

    Feasible and infeasible flowers each have their own mean: one infeasible score in a common mean
    would switch off the local step of every feasible flower.
    """
    size = np.abs(scores)
    group = feasible(scores).astype(np.intp)
    mean = np.bincount(group, size)[group] / np.bincount(group)[group]
    larger = np.maximum(size, mean)
    return np.divide(np.minimum(size, mean), larger, out=np.ones(len(size)), where=larger > 0)

"""Grasshopper optimisation algorithm."""

import numpy as np
from pydantic import Field

from ..data.network import Floats
from .shared.population import evaluated
from .shared.search import Algorithm, Moves, Run
from .shared.steps import ramp


class GOA(Algorithm):
    """Saremi et al. (2017), as in Alhejji et al. (2020), equations 43, 47 and 48, and Table 2.

    Alhejji misprints signs: the social force is s(r) = f exp(−r/l) − exp(−r), and it acts along
    x_j − x_k, towards the other grasshopper. He also omits that distances are mapped into the
    range where s is not flat: s takes 2 + (distance mod 2). The direction and the mapping follow
    copies of Saremi's code, in its form with one Euclidean distance over all genes. Saremi's
    paper was not consulted. Nothing is random after the first population.
    """

    name = "goa"

    c_max: float = Field(1.0, ge=0, le=100, description="Coefficient C at the start")
    c_min: float = Field(0.0004, ge=0, le=100, description="Coefficient C at the end")
    attraction: float = Field(0.5, ge=0, le=100, description="Strength f of the attraction")
    length: float = Field(1.5, gt=0, description="Length scale l of the attraction")

    def moves(self, run: Run) -> Moves:
        swarm = yield from evaluated(run, run.first_population())
        while True:
            swarm = yield from evaluated(run, self._swarmed(run, swarm.positions))

    def _swarmed(self, run: Run, x: Floats) -> Floats:
        towards = x - x[:, None]  # [k, j, gene]
        distance = np.sqrt(np.einsum("kjg,kjg->kj", towards, towards))
        r = 2 + np.fmod(distance, 2)
        force = self.attraction * np.exp(-r / self.length) - np.exp(-r)
        pull = force / np.where(distance > 0, distance, np.inf)  # none between coincident members
        c = ramp(run, self.c_max, self.c_min)
        return run.best + c * c * run.box.width / 2 * (pull[:, None] @ towards)[:, 0]

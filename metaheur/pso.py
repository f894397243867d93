"""Particle swarm optimisation."""

import numpy as np
from pydantic import Field

from .shared.population import evaluated, greedy
from .shared.search import Algorithm, Moves, Run
from .shared.steps import ramp


class PSO(Algorithm):
    """Kennedy and Eberhart (1995) with the inertia weight of Shi and Eberhart (1998).

    Neither paper was consulted: this is the standard global-best update, with the values of Nusair
    et al. (2021), Table 6. Their "1 and 2" is read as c1 = 1 and c2 = 2. They give no first
    velocity or speed limit: particles start at rest, and the limit is the customary 20% of a range.
    """

    name = "pso"

    w_max: float = Field(0.9, ge=0, le=2, description="Inertia at the start")
    w_min: float = Field(0.4, ge=0, le=2, description="Inertia at the end")
    c1: float = Field(1.0, ge=0, le=100, description="Pull towards the particle's own best")
    c2: float = Field(2.0, ge=0, le=100, description="Pull towards the swarm's best")
    v_max: float = Field(0.2, gt=0, le=1, description="Speed limit, as a share of the range")

    def moves(self, run: Run) -> Moves:
        personal_best = yield from evaluated(run, run.first_population())
        x = personal_best.positions
        velocity = np.zeros_like(x)
        limit = self.v_max * run.box.width
        while True:
            r1, r2 = run.rng.random((2, *x.shape))
            pull = self.c1 * r1 * (personal_best.positions - x) + self.c2 * r2 * (run.best - x)
            velocity = (ramp(run, self.w_max, self.w_min) * velocity + pull).clip(-limit, limit)
            x = run.box.clip(x + velocity)
            personal_best = yield from greedy(run, personal_best, x)

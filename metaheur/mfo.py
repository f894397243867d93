"""Moth-flame optimisation."""

import numpy as np

from .shared.population import evaluated
from .shared.search import Algorithm, Moves, Run
from .shared.steps import SpiralShape, ramp, spiral


class MFO(Algorithm):
    """Mirjalili (2015), equations 3.12 to 3.14; used by Nusair et al. (2021).

    The paper was not available. The equations are those of a copy of the author's code, which
    cites them by number. Moths beyond the number of flames circle the last flame. That code takes
    their distance from a flame that has gone out; here it is from the flame that they circle.
    """

    name = "mfo"

    b: SpiralShape = 1.0

    def moves(self, run: Run) -> Moves:
        moths = yield from evaluated(run, run.first_population())
        size = run.population
        flames = moths.fittest(size)
        while True:
            burning = int(ramp(run, size, 1) + 0.5)
            flame = flames.positions[np.minimum(np.arange(size), burning - 1)]
            around = spiral(run.rng, flame - moths.positions, self.b, start=ramp(run, -1, -2))
            moths = yield from evaluated(run, flame + around)
            flames = flames.joined(moths).fittest(size)

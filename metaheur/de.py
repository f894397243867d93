"""Differential evolution, on DEAP's crossover."""

import numpy as np
from deap import tools
from pydantic import Field

from ..data.network import Floats
from .shared.deap_support import seeded
from .shared.population import evaluated, greedy
from .shared.search import Algorithm, Moves, Run
from .shared.steps import partners


class DE(Algorithm):
    """DE/rand/1/bin of Storn and Price (1997), in its standard form; the paper was not consulted.

    DEAP has no differential mutation. Its uniform crossover is the binomial one, once one gene of
    each trial is made to come from the mutant.
    """

    name = "de"

    f: float = Field(0.5, gt=0, le=2, description="Factor on the difference of two members")
    cr: float = Field(0.9, ge=0, le=1, description="Chance that a gene comes from the mutant")

    def moves(self, run: Run) -> Moves:
        members = yield from evaluated(run, run.first_population())
        while True:
            members = yield from greedy(run, members, self._trials(run, members.positions))

    def _trials(self, run: Run, x: Floats) -> Floats:
        base, plus, minus = x[partners(run.rng, len(x), 3)]
        # Genes cross independently, so one call on a mask serves the whole population.
        with seeded(run.rng):
            mask, _ = tools.cxUniform(bytearray(x.size), bytearray(b"\1" * x.size), self.cr)
        crossed = np.frombuffer(mask, dtype=bool).reshape(x.shape)
        crossed[np.arange(len(x)), run.rng.integers(x.shape[1], size=len(x))] = True
        return np.where(crossed, base + self.f * (plus - minus), x)

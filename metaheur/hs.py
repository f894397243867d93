"""Harmony search."""

import numpy as np
from pydantic import Field

from ..data.network import Floats
from .shared.population import evaluated
from .shared.search import Algorithm, Moves, Run


class HS(Algorithm):
    """Geem et al. (2001), as in Khelifi et al. (2018), equations 13 and 14.

    HS improvises one harmony at a time. This improvises a memory's worth from the same memory;
    each then replaces the worst if it is better. Khelifi gives ranges for HMCR and PAR, and the
    defaults are his values for CSHS. He gives no bandwidth: it is 1% of each gene's range. Geem's
    paper was not consulted.
    """

    name = "hs"

    hmcr: float = Field(0.9, ge=0, le=1, description="Chance that a gene comes from memory")
    par: float = Field(0.1, ge=0, le=1, description="Chance that a remembered gene is adjusted")
    bw: float = Field(0.01, ge=0, le=1, description="Largest adjustment, as a share of the range")

    def moves(self, run: Run) -> Moves:
        memory = yield from evaluated(run, run.first_population())
        size, genes = memory.positions.shape
        while True:
            sources = run.rng.integers(size, size=(size, genes))
            recalled = memory.positions[sources, np.arange(genes)]
            harmonies = yield from evaluated(run, self._improvised(run, recalled))
            memory = memory.joined(harmonies).fittest(size)

    def _improvised(self, run: Run, recalled: Floats) -> Floats:
        """New harmonies: each gene is recalled and perhaps adjusted, or else drawn anew."""
        recall, adjust, delta = run.rng.random((3, run.population, len(run.best)))
        pitched = recalled + (adjust < self.par) * self.bw * run.box.width * (2 * delta - 1)
        return np.where(recall < self.hmcr, pitched, run.uniform(run.population))

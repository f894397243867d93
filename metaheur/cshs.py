"""Cuckoo search with harmony search as its mutation."""

from pydantic import Field

from .cs import CS
from .hs import HS
from .shared.population import evaluated, greedy
from .shared.search import Moves, Run


class CSHS(HS, CS):
    """Khelifi et al. (2018), section 5.

    The paper's flow chart was not available, so the order is a reading of its text: the Lévy
    flight, a harmony improvised from the best nest, then the local walk, each kept unless worse.
    The elitism is not specified: the two best nests from the start of an iteration replace the
    two worst at its end. The other gaps are settled as in CS and HS.
    """

    name = "cshs"

    elites: int = Field(2, ge=0, description="Best nests that replace the worst; at most half")

    def moves(self, run: Run) -> Moves:
        nests = yield from evaluated(run, run.first_population())
        kept = min(self.elites, run.population // 2)
        while True:
            elite = nests.fittest(kept)
            nests = yield from greedy(run, nests, self._flown(run, nests.positions))
            nests = yield from greedy(run, nests, self._improvised(run, run.best))
            nests = yield from greedy(run, nests, self._walked(run, nests.positions))
            nests = nests.fittest(run.population - kept).joined(elite)

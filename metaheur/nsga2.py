"""NSGA-II of Deb et al. (2002), on DEAP's sorting and crowding and the GA's variation."""

import numpy as np
from deap import base, tools

from ..data.network import Floats
from .ga import GA
from .shared.deap_support import Individual, seeded
from .shared.search import Box


class NSGA2:
    """Searches for a front. `ask` for positions, then `tell` their objectives, all minimised."""

    def __init__(self, box: Box, objectives: int, seeds: Floats, rng: np.random.Generator) -> None:
        self._box = box
        self._rng = rng
        self._fitness = type("Fitness", (base.Fitness,), {"weights": (-1.0,) * objectives})
        self._size = 4 * max(-(-len(seeds) // 4), 6)  # DEAP's tournament takes them in fours
        more = rng.uniform(box.lower, box.upper, (self._size - len(seeds), len(box.lower)))
        self._children = np.vstack([seeds, more])
        self._members: list[Individual] = []

    def ask(self) -> Floats:
        return self._children

    def tell(self, objectives: Floats) -> None:
        """Takes the objectives [member, objective], and breeds the next children."""
        for genes, values in zip(self._children.tolist(), objectives.tolist(), strict=True):
            self._members.append(Individual(genes))
            self._members[-1].fitness = self._fitness(tuple(values))
        with seeded(self._rng) as draws:
            self._members = tools.selNSGA2(self._members, self._size)
            parents = tools.selTournamentDCD(self._members, self._size)
            self._children = GA().vary(np.array(parents), self._box, draws)

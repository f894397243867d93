"""Genetic algorithm, on DEAP's operators."""

from random import Random

import numpy as np
from deap import tools
from pydantic import Field

from ..data.network import Floats
from .shared.deap_support import Individual, seeded
from .shared.population import evaluated
from .shared.search import Algorithm, Box, Moves, Run


class GA(Algorithm):
    """Tournament selection; the best distinct members of parents and children survive.

    Discrete genes cross uniformly and mutate to any choice. Continuous ones use the simulated
    binary crossover and polynomial mutation of Deb and Agrawal (1995). One gene a child mutates,
    on average.
    """

    name = "ga"

    crossover: float = Field(0.9, ge=0, le=1, description="Chance that two parents cross")
    tournament: int = Field(2, ge=1, description="Members in each tournament")
    eta: float = Field(15.0, ge=0, description="How near continuous children stay to parents")

    def moves(self, run: Run) -> Moves:
        members = yield from evaluated(run, run.first_population())
        while True:
            with seeded(run.rng) as draws:
                rivals = map(Individual, members.positions.tolist(), members.scores.tolist())
                chosen = tools.selTournament(list(rivals), run.population, self.tournament)
                children = self.vary(np.array(chosen), run.box, draws)
            members = members.joined((yield from evaluated(run, children)))
            _, distinct = np.unique(run.box.choices(members.positions), axis=0, return_index=True)
            members = members[distinct].fittest(run.population)

    def vary(self, parents: Floats, box: Box, draws: Random) -> Floats:
        """Breeds a child for each parent. Call it under `seeded`."""
        smooth = ~box.discrete & (box.upper > box.lower)
        whole = box.choices(parents)[:, box.discrete].astype(int).tolist()
        real = parents[:, smooth].tolist()
        low, high = box.lower[smooth].tolist(), box.upper[smooth].tolist()
        last = (box.upper[box.discrete] - 1).astype(int).tolist()
        rate = 1 / len(box.lower)
        for k in range(1, len(parents), 2):
            if draws.random() < self.crossover:
                tools.cxUniform(whole[k - 1], whole[k], 0.5)
                tools.cxSimulatedBinaryBounded(real[k - 1], real[k], self.eta, low, high)
        for choices, values in zip(whole, real, strict=True):
            tools.mutUniformInt(choices, 0, last, rate)
            tools.mutPolynomialBounded(values, self.eta, low, high, rate)
        children = parents.copy()
        children[:, box.discrete] = np.add(whole, 0.5)
        children[:, smooth] = real
        return children

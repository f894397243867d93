"""Uniform random sampling, the baseline."""

from .shared.search import Algorithm, Moves, Run


class Random(Algorithm):
    """Learns nothing from the scores. An algorithm that does not beat it is not searching."""

    name = "random"

    def moves(self, run: Run) -> Moves:
        yield run.first_population()
        while True:
            yield run.uniform(run.population)

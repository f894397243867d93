"""An algorithm of your own. Try it with

factsopf compare ieee30-cost --algorithms own_algorithm.py:Shrink,eo --against shrink
"""

from factsopf.metaheur import Algorithm, Moves, Run


class Shrink(Algorithm):
    """Takes Gaussian steps from the best position. The steps shrink over the run."""

    name = "shrink"
    radius: float = 0.2  # the size of the first steps, as a share of each range

    def moves(self, run: Run) -> Moves:
        scores = yield run.first_population()
        while True:
            noise = run.rng.standard_normal((len(scores), len(run.best)))
            step = self.radius * (1 - run.progress) ** 2 * run.box.width
            scores = yield run.box.clip(run.best + step * noise)

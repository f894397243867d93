"""Solves a study with pymoo's differential evolution, with the violation as a constraint.

Needs `pip install pymoo`.
"""

import numpy as np
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.core.problem import Problem
from pymoo.optimize import minimize

from factsopf.studies import problem


class PowerFlow(Problem):
    def __init__(self, study: str) -> None:
        self.p = problem(study)
        low, high = np.transpose(self.p.bounds)
        super().__init__(n_var=len(low), n_obj=1, n_ieq_constr=1, xl=low, xu=high)

    def _evaluate(self, x: np.ndarray, out: dict[str, np.ndarray]) -> None:
        out["F"], out["G"] = self.p.evaluate(x)


if __name__ == "__main__":
    study = PowerFlow("ieee30-orpd")
    best = minimize(study, DE(pop_size=40), ("n_eval", 4000), seed=1)
    result = study.p.check(best.X)
    print(f"{result.status}: {result.objective:.3f} MW, {result.gap:.3f} above the optimum")

"""Solves a study with mealpy's grey wolf optimizer.

Its steps depend on where the origin is, so the controls are scaled.
Needs `pip install "mealpy!=3.0.3"`: that release would replace NumPy with one too old for factsopf.
"""

import numpy as np
from mealpy import GWO, FloatVar

from factsopf.studies import problem

if __name__ == "__main__":
    p = problem("ieee30-cost", units="scaled")
    low, high = np.transpose(p.bounds)
    task = {"obj_func": p, "bounds": FloatVar(low, high), "minmax": "min", "log_to": None}
    best = GWO.OriginalGWO(epoch=100, pop_size=30).solve(task, seed=1)
    result = p.check(best.solution)
    print(f"{result.status}: {result.objective:.2f} $/h, {result.gap:.2f} above the optimum")

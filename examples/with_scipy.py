"""Solves a study with SciPy's differential evolution. `p(x)` is one number to minimise."""

from scipy.optimize import differential_evolution

from factsopf.studies import problem

if __name__ == "__main__":
    p = problem("ieee30-cost-stepped")
    best = differential_evolution(
        lambda columns: p(columns.T),  # `p` alone works too, one member at a time
        p.bounds,
        integrality=p.integers,
        vectorized=True,
        updating="deferred",
        popsize=4,
        maxiter=100,
        tol=0,
        polish=False,
        seed=1,
    )
    result = p.check(best.x)
    print(f"{result.status}: {result.objective:.2f} $/h, {result.gap:.2f} above the optimum")

"""Finds where the true best site of one C-UPFC stands in the ranking by multipliers.

python benchmarks/screening.py     # needs the `pglib` extra
"""

import numpy as np
from baseline import pglib_cases

from factsopf.data.plan import Plan
from factsopf.models.user.extensions import Extensions
from factsopf.studies import load_study
from factsopf.studies.search.attempts import Job
from factsopf.studies.search.outer_loop import default_budget
from factsopf.studies.search.plan_solver import PlanSolver

BUNDLED = (
    "ieee30-cost",
    "ieee30-emission",
    "ieee57-loss",
    "ieee57-vd",
    "saadat26-cost",
    "ieee118-cost",
)

if __name__ == "__main__":
    public = [case.path for case in pglib_cases(118) if case.group == "typical" and case.buses > 30]
    print("| study | sites | rank of the best | default budget |\n| --- | ---: | ---: | ---: |")
    for source in (*BUNDLED, *public):
        study = load_study(source, devices=["cupfc"])
        solver, sites = PlanSolver(study, Extensions(), None), study.devices[0].sites
        bare, _ = solver(Job(Plan((), (), ())))
        values = np.array([solver(Job(Plan((site,), (), ())))[0].objective for site in sites])
        ranked = values[np.argsort(np.negative(bare.predicted_gains[0]), kind="stable")]
        rank = 1 + np.argmax(ranked <= values.min() + 1e-8 * abs(values.min()))
        print(f"| {study.name} | {len(sites)} | {rank} | {default_budget(study)} |", flush=True)

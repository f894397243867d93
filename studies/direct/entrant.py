"""The runs of one algorithm, verified and summed up."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...data.files.settings_writer import format_settings
from ...metaheur import Algorithm
from ...metaheur.shared.search import scores_of
from ...solvers.flow.limits import TOLERANCE
from ..inner.solver import InnerSolver
from ..judging.verify import Verdict, judge
from ..results.tables import device_records
from .polish import polished
from .runs import RunOutcome, history_marks
from .vector import ControlVector, clashes


class Entrant:
    """The runs of one algorithm, each judged by the verifying power flow."""

    def __init__(
        self, name: str, algorithm: Algorithm, outcomes: Sequence[RunOutcome], solver: InnerSolver
    ) -> None:
        self.name, self.outcomes, self._algorithm, self._solver = name, outcomes, algorithm, solver
        self.file = f"settings-{re.sub(r'[^A-Za-z0-9_.=-]+', '_', name)}.csv"
        vector = ControlVector(solver.study)
        settings = [vector.single(np.array(outcome.position)) for outcome in outcomes]
        verdicts = [
            Verdict(None, {}, ()) if clashes(own).any() else judge(solver.study, own)
            for own in settings
        ]
        # Only the population's evaluation knows users' constraints; `judge` knows all the rest.
        own_rules, self.violation = (
            solver.model.own_constraints,
            np.array([o.violation for o in outcomes]),
        )
        self.feasible = np.array([v.feasible for v in verdicts]) & (
            not own_rules or self.violation < TOLERANCE
        )
        self.objective = np.array([verdict.objective for verdict in verdicts])
        self.scores = scores_of(
            self.objective, np.where(self.feasible, 0, np.fmax(self.violation, 1e-9))
        )
        self._best = verdicts[int(self.scores.argmin())].flow

    def settings_text(self) -> str:
        if self._best is None:
            return ""
        found = replace(
            self._best.settings, generator_mw=self._best.pg[0], generator_mvar=self._best.qg[0]
        )
        return format_settings(self._solver.study, found)

    def record(self, optimum: float | None, mean_rank: float) -> dict[str, Any]:
        values = self.objective[self.feasible] if self.feasible.any() else np.array([np.nan])
        improved = None if self._best is None else polished(self._solver, self._best)
        return {
            "name": self.name,
            "best": values.min(),
            "mean": values.mean(),
            "worst": values.max(),
            "std": values.std(ddof=1) if len(values) > 1 else 0 * values[0],
            "feasible_runs": self.feasible.sum(),
            "evaluations": max(outcome.evaluations for outcome in self.outcomes),
            "gap_percent": 100 * (values.min() - optimum) / abs(optimum) if optimum else None,
            "polished": improved and improved.objective,
            "mean_rank": mean_rank,
            "seconds": np.mean([outcome.seconds for outcome in self.outcomes]),
            "devices": [] if self._best is None else device_records(self._solver.study, self._best),
            "parameters": self._algorithm.model_dump(),
        }


def run_tables(entrants: Sequence[Entrant], evaluations: int) -> dict[str, dict[str, Any]]:
    runs = [(f.name, k, outcome) for f in entrants for k, outcome in enumerate(f.outcomes, 1)]
    names, numbers, outcomes = zip(*runs, strict=True)
    marks, history = history_marks(evaluations), np.array([o.history for o in outcomes])
    return {
        "runs": {
            "algorithm": names,
            "run": numbers,
            **{
                k: np.concatenate([getattr(f, k) for f in entrants])
                for k in ("feasible", "objective", "violation")
            },
            "evaluations": [outcome.evaluations for outcome in outcomes],
            "seconds": [outcome.seconds for outcome in outcomes],
        },
        "histories": {
            "algorithm": np.repeat(names, len(marks)),
            "run": np.repeat(numbers, len(marks)),
            "evaluations": np.tile(marks, len(runs)),
            "best_feasible": np.where(np.isfinite(history), history, np.nan).ravel(),
        },
    }

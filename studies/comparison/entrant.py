"""The runs of one algorithm, verified and summed up."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...data.device import per_unit
from ...data.study import Study
from ...metaheur.shared.search import scores_of
from ...solvers.flow.limits import Breach
from ..judging.verify import Verdict
from ..loading.algorithms import source_of
from ..results.tables import control_records, device_records, replayed_settings
from .encoding.fitness import Fitness
from .protocol import Entry
from .runs import RunOutcome

_MOST_LIMITS = 10


class JudgedRun(NamedTuple):
    outcome: RunOutcome
    feasible: bool
    objective: float
    broken: list[Breach]  # the largest in p.u. first
    cause: str  # of there being no power flow

    @property
    def worst(self) -> str:
        return str(self.broken[0]) if self.broken else self.cause


def _verdict(fitness: Fitness, outcome: RunOutcome) -> Verdict:
    if outcome.violation == np.inf:  # trying every start would take longer than the run did
        return Verdict(cause="no member of the run has a power flow")
    return fitness.verdict(np.array(outcome.position))


def judged(study: Study, fitness: Fitness, outcome: RunOutcome) -> JudgedRun:
    verdict = _verdict(fitness, outcome)
    base = study.network.base_mva
    broken = sorted(verdict.violations, key=lambda b: -b.amount / per_unit(b.unit, base))
    return JudgedRun(outcome, verdict.feasible, verdict.objective, broken, verdict.cause)


class Entrant:
    def __init__(
        self, study: Study, fitness: Fitness, entry: Entry, runs: Sequence[JudgedRun]
    ) -> None:
        self.name = entry.name
        self.runs = runs
        self._algorithm = entry.algorithm
        self._study = study
        self.feasible = np.array([run.feasible for run in runs])
        self.objective = np.array([run.objective for run in runs])
        self.violation = np.array([run.outcome.violation for run in runs])
        self.scores = scores_of(
            self.objective, np.where(self.feasible, 0, np.fmax(self.violation, 1e-9))
        )
        self.best = _verdict(fitness, runs[int(self.scores.argmin())].outcome)

    def settings_text(self) -> str:
        return replayed_settings(self._study, self.best.flow) if self.best.flow else ""

    def answer(self) -> dict[str, Any] | None:
        """The best run in the keys of `solve`, if it is feasible."""
        if self.best.flow is None or not self.best.feasible:
            return None
        study = self._study
        flow = self.best.flow
        figures = {"objective": self.best.objective, "terms": self.best.terms}
        return figures | {
            "devices": [d.as_json() for d in device_records(study, flow)],
            **control_records(study, flow).as_json(),
        }

    def record(
        self, optimum: float | None, mean_rank: float, polished: Verdict | None
    ) -> dict[str, Any]:
        values = self.objective[self.feasible] if self.feasible.any() else np.array([np.nan])
        flow = self.best.flow
        return {
            "name": self.name,
            "best": values.min(),
            "mean": values.mean(),
            "median": np.median(values),
            "worst": values.max(),
            "std": values.std(ddof=1) if len(values) > 1 else 0 * values[0],
            "feasible_runs": self.feasible.sum(),
            "evaluations": max(run.outcome.evaluations for run in self.runs),
            "gap_percent": 100 * (values.min() - optimum) / abs(optimum) if optimum else None,
            "polished": polished and polished.objective,
            "mean_rank": mean_rank,
            "seconds": np.mean([run.outcome.seconds for run in self.runs]),
            "devices": []
            if flow is None
            else [d.as_json() for d in device_records(self._study, flow)],
            "parameters": self._algorithm.model_dump(),
            "source": source_of(self._algorithm),
            "infeasible": None if self.feasible.all() else self._shortfall(),
        }

    def _shortfall(self) -> dict[str, Any]:
        """How far the infeasible runs are from feasible, and the limits that most of them break."""
        alike = defaultdict(list)
        base = self._study.network.base_mva
        for breach in (breach for run in self.runs for breach in run.broken):
            alike[breach.where, breach.kind, breach.unit].append(breach.amount)
        ranked = sorted(
            alike.items(),
            key=lambda item: (-len(item[1]), -max(item[1]) / per_unit(item[0][2], base)),
        )
        sums = np.sort(self.violation[~self.feasible])
        return {
            "runs": len(sums),
            "without_flow": sum(bool(run.cause) for run in self.runs),
            "least": sums[0],
            "median": np.median(sums),
            "largest": sums[-1],
            "limits": [
                {"where": where, "kind": kind, "runs": len(by), "amount": max(by), "unit": unit}
                for (where, kind, unit), by in ranked[:_MOST_LIMITS]
            ],
        }

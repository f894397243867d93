"""The runs of one algorithm, verified and summed up."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
from pydantic_core import to_jsonable_python

from ...data.device import per_unit
from ...data.study import Study
from ...metaheur import Algorithm
from ...metaheur.shared.search import scores_of
from ...solvers.flow.limits import Breach
from ..judging.verify import Verdict
from ..loading.algorithms import source_of
from ..results.records.compare import AlgorithmStatistics, InfeasibleRuns, OftenBroken
from ..results.tables import control_records, device_records
from .encoding.fitness import Fitness
from .runs import RunOutcome
from .side_by_side import OperatingPoint

_MOST_LIMITS = 10


class VerifiedRun(NamedTuple):
    """A run, with what the verifying power flow makes of its best point."""

    outcome: RunOutcome
    feasible: bool
    objective: float
    broken: list[Breach]  # the largest in p.u. first
    cause: str  # why there is no power flow, if there is none

    @property
    def worst_limit(self) -> str:
        return str(self.broken[0]) if self.broken else self.cause


def verified_run(study: Study, fitness: Fitness, outcome: RunOutcome) -> VerifiedRun:
    """Holds a run's best point to the verifying power flow."""
    verdict = _verdict(fitness, outcome)
    base = study.network.base_mva
    broken = sorted(verdict.violations, key=lambda b: -b.amount / per_unit(b.unit, base))
    return VerifiedRun(outcome, verdict.feasible, verdict.objective, broken, verdict.cause)


def _verdict(fitness: Fitness, outcome: RunOutcome) -> Verdict:
    if outcome.violation == np.inf:  # trying every start would take longer than the run did
        return Verdict(cause="no member of the run has a power flow")
    return fitness.verdict(np.array(outcome.position))


class AlgorithmRuns:
    """One algorithm's runs. Each array has an item for every run, and `best` is of the best run."""

    def __init__(self, study: Study, fitness: Fitness, name: str, runs: list[VerifiedRun]) -> None:
        self.name = name
        self.runs = runs
        self._study = study
        self.feasible = np.array([run.feasible for run in runs])
        self.objective = np.array([run.objective for run in runs])
        self.violation = np.array([run.outcome.violation for run in runs])
        # A run that fails verification must rank as infeasible, whatever the search made of it.
        violation = np.where(self.feasible, 0, np.fmax(self.violation, 1e-9))
        self.scores = scores_of(self.objective, violation)
        self.best = _verdict(fitness, runs[int(self.scores.argmin())].outcome)
        self._devices = device_records(study, self.best.flow) if self.best.flow else []

    def best_feasible_point(self) -> OperatingPoint | None:
        """The best run's controls and figures, if it is feasible."""
        if self.best.flow is None or not self.best.feasible:
            return None
        controls = control_records(self._study, self.best.flow)
        return OperatingPoint(self.best.objective, self.best.terms, self._devices, controls)

    def statistics(
        self, algorithm: Algorithm, optimum: float | None, mean_rank: float, polished: float | None
    ) -> AlgorithmStatistics:
        """The algorithm's entry in the result."""
        values = self.objective[self.feasible] if self.feasible.any() else np.array([np.nan])
        return AlgorithmStatistics(
            name=self.name,
            # A user's algorithm may have a parameter that JSON cannot hold, such as a function.
            parameters=to_jsonable_python(algorithm.model_dump(), serialize_unknown=True),
            source=source_of(algorithm),
            mean_rank=mean_rank,
            feasible_runs=self.feasible.sum(),
            best=values.min(),
            mean=values.mean(),
            median=np.median(values),
            worst=values.max(),
            std=values.std(ddof=1 if len(values) > 1 else 0),
            gap_percent=100 * (values.min() - optimum) / abs(optimum) if optimum else None,
            polished=polished,
            evaluations=max(run.outcome.evaluations for run in self.runs),
            seconds=float(np.mean([run.outcome.seconds for run in self.runs])),
            devices=self._devices,
            infeasible=None if self.feasible.all() else self._infeasible_runs(),
        )

    def _infeasible_runs(self) -> InfeasibleRuns:
        violations = self.violation[~self.feasible]
        return InfeasibleRuns(
            runs=len(violations),
            without_flow=sum(bool(run.cause) for run in self.runs),
            least=violations.min(),
            median=np.median(violations),
            largest=violations.max(),
            limits=self._broken_limits()[:_MOST_LIMITS],
        )

    def _broken_limits(self) -> list[OftenBroken]:
        """Every limit that a run breaks: the most often broken first, and then the worst."""
        amounts_by_limit = defaultdict(list)
        for run in self.runs:
            for breach in run.broken:
                amounts_by_limit[breach.where, breach.kind, breach.unit].append(breach.amount)
        limits = [
            OftenBroken(where=where, kind=kind, runs=len(amounts), amount=max(amounts), unit=unit)
            for (where, kind, unit), amounts in amounts_by_limit.items()
        ]
        base = self._study.network.base_mva
        return sorted(limits, key=lambda k: (-k.runs, -k.amount / per_unit(k.unit, base)))

"""The comparison on one study, from its rules to its result."""

import time
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...data.disk.folders import file_names
from ...data.study import Study
from ...models.user.extensions import Extensions
from ...solvers.bridge import Ipopt
from ..judging.verify import Verdict
from ..loading.options import constraint_options
from ..results.origin import described
from ..results.records.compare import CompareSummary
from ..results.result import Result
from ..running.checkpoint import journalled
from ..running.identity import identity, needs_details
from ..running.setup import Progress, Spread
from ..running.workers import runner
from ..search.plan_solver import PlanSolver
from .entrant import Entrant, judged
from .friedman import friedman
from .latex import settings_tables, statistics_table
from .old_studies import Comparison
from .polish import polished
from .protocol import Entry, Protocol
from .race import Race, Rounds
from .runs import RUNS, Racer
from .side_by_side import OPTIMUM, side_by_side
from .statistics import mean_ranks, wilcoxon_pairs
from .tables import run_tables, statistics_tables

# Of a time limit: the most for the hybrid search, and what is kept back for polishing.
_HYBRID_SHARE = 0.5
_POLISH_SHARE = 0.08

Optimum = tuple[dict[str, Any], dict[str, Any]]  # its keys, and the summary of its `solve`


class Contest(NamedTuple):
    study: Study
    extensions: Extensions
    ipopt: Ipopt
    protocol: Protocol
    entries: list[Entry]
    against: str | None
    seed: int
    spread: Spread
    alike: Mapping[str, Any]  # what a checkpoint must share, beyond the study and the seed


class Held(NamedTuple):
    summary: dict[str, Any]
    tables: dict[str, Any]
    files: dict[str, str]

    def result(self, finished_in: str | Path | None) -> Result:
        return Comparison(
            CompareSummary.model_validate(self.summary), self.tables, self.files.copy, finished_in
        )


def hold(
    contest: Contest, optimum: Callable[[float], Optimum], seconds: float, progress: Progress | None
) -> Held:
    """`optimum` runs the hybrid search, for at most the seconds that it is given."""
    started = time.monotonic()
    study, extensions, ipopt, protocol, entries, _, seed, spread, alike = contest
    solver = PlanSolver(study, extensions, ipopt)
    builder = partial(Racer, study, extensions, protocol.units, protocol.repair)
    racer = builder()
    same = identity("compare", solver.model, seed=seed, **alike)
    # A run leaves nothing but its best point, which cannot show that the others ranked as now.
    recheck = (lambda *_: False) if spread.resume and needs_details(solver.model) else None
    with (
        runner(builder, racer, spread.workers, spread.scheduler) as workers,
        journalled(workers, RUNS, spread.checkpoint, spread.resume, same, recheck) as journal,
    ):
        hybrid = optimum(_HYBRID_SHARE * (started + seconds - time.monotonic()))
        left = started + (1 - _POLISH_SHARE) * seconds - time.monotonic()
        race = Race(entries, protocol, seed, partial(judged, study, racer.fitness), progress)
        rounds = race.run(journal, workers, left)
    entrants = [
        Entrant(study, racer.fitness, entry, [runs[k] for runs in rounds.runs])
        for k, entry in enumerate(entries)
    ]
    improved = _polished(solver, entrants, started + seconds)
    summary = _summary(contest, entrants, rounds, hybrid[0], improved, time.monotonic() - started)
    return _with_files(study, summary, entrants, hybrid[1])


def _polished(
    solver: PlanSolver, entrants: list[Entrant], deadline: float
) -> dict[str, Verdict | None]:
    """The best algorithms first, while there is time for a solve as long as the last."""
    found = {}
    last = 0.0
    for entrant in sorted(entrants, key=lambda entrant: entrant.scores.min()):
        if (now := time.monotonic()) + last < deadline:
            flow = entrant.best.flow
            found[entrant.name] = polished(solver, flow) if flow else None
            last = time.monotonic() - now
    return found


def _summary(
    contest: Contest,
    entrants: list[Entrant],
    rounds: Rounds,
    hybrid: dict[str, Any],
    improved: dict[str, Verdict | None],
    seconds: float,
) -> dict[str, Any]:
    scores = np.array([f.scores for f in entrants])
    names = [f.name for f in entrants]
    ranked = zip(entrants, mean_ranks(scores), strict=True)
    done = {"runs": len(rounds.runs), "evaluations": rounds.evaluations}
    used = contest.protocol.model_dump() | done | contest.ipopt._asdict()
    return described(
        "compare",
        "feasible" if any(entrant.feasible.any() for entrant in entrants) else "infeasible",
        contest.study,
        **hybrid,
        weights=contest.study.weights,
        algorithms=[f.record(hybrid["optimum"], rank, improved.get(f.name)) for f, rank in ranked],
        against=contest.against,
        friedman=friedman(scores),
        wilcoxon=wilcoxon_pairs(names, scores, contest.against),
        cut_short=rounds.cut_short,
        asked={key: getattr(contest.protocol, key) for key in done},
        unpolished=[name for name in names if name not in improved],
        seconds=seconds,
        seed=contest.seed,
        options=used | constraint_options(contest.extensions),
    ).as_json()


def _with_files(
    study: Study, summary: dict[str, Any], entrants: list[Entrant], hybrid: dict[str, Any]
) -> Held:
    named = zip(file_names(f"settings-{f.name}" for f in entrants), entrants, strict=True)
    files = {f"{name}.csv": text for name, entrant in named if (text := entrant.settings_text())}
    files["table.tex"] = statistics_table(summary)
    tables = run_tables(entrants, summary["options"]["evaluations"]) | statistics_tables(summary)
    answers = {entrant.name: answer for entrant in entrants if (answer := entrant.answer())}
    if hybrid["status"] == "feasible":
        answers[OPTIMUM] = hybrid
    if answers:
        tables["best_settings"] = side_by_side(study, answers)
        files["best_settings.tex"] = settings_tables(study.title, tables["best_settings"])
    return Held(summary, tables, files)

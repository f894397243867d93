"""`appraise`: each option at its best, against one year without devices."""

import time
from collections.abc import Iterable
from pathlib import Path

from ...data.errors import located
from ...models.user.extensions import Rule
from ..answer.run_search import check_folder, start_workers
from ..answer.year import commitment_record
from ..appraisal.contest import Contest
from ..appraisal.options import priced
from ..appraisal.summary import appraisal_of
from ..loading.algorithms import outer_algorithm
from ..loading.load import StudySource, as_study
from ..loading.options import constraint_options, extended, find_ipopt, search_options, worker_count
from ..results.origin import origin_of
from ..results.records.appraise import AppraiseSummary
from ..results.records.solve import SearchOptions
from ..results.result import Result
from ..running.setup import Progress, Setup, Spread
from ..running.stop import Stop


def appraise(
    study: StudySource,
    *,
    constraints: Iterable[Rule] = (),
    outage_constraints: Iterable[Rule] = (),
    seed: int | None = None,
    budget: int | None = None,
    time_limit: float | None = None,
    backend: str | None = None,
    linear_solver: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    checkpoint: str | Path | None = None,
    resume: bool = False,
    progress: Progress | None = None,
) -> Result:
    """Ranks the study's `[[devices]]` tables as options, and finds their best combination.

    Each option gets its best sites and sizes, and keeps its place even if it does not pay.
    `budget` holds for each search. `checkpoint` is a folder to `resume` from.
    """
    start = time.monotonic()
    study = as_study(study)
    with located(study.source):
        study = priced(study)
    study, extensions = extended(study, constraints, outage_constraints=outage_constraints)
    options = search_options(study, seed=seed, budget=budget, time_limit=time_limit)
    ipopt = find_ipopt(backend, linear_solver)
    stop = Stop(start, options.time_limit)
    spread = Spread(worker_count(workers), scheduler, checkpoint, resume)
    method = outer_algorithm(study)
    setup = Setup(study, extensions, ipopt, method, options.seed, stop, spread, progress)
    check_folder(setup)
    with start_workers(setup, "appraise", options.budget, len(study.devices) + 1) as coordinator:
        appraisal = appraisal_of(study, Contest(coordinator).run())
    cut_short = stop.reason or ("time limit" if stop.was_hurried else None)
    summary = AppraiseSummary(
        status=appraisal.best.status,
        options=appraisal.options,
        best=appraisal.best,
        without_devices=appraisal.without_devices,
        ranked_by="net present value" if appraisal.without_devices.status == "feasible" else "cost",
        sensitivity=appraisal.sensitivity,
        weights=dict(study.weights),
        commitment=commitment_record(study) if study.commitment.rule != "case" else None,
        tables=list(appraisal.tables),
        cut_short=cut_short,
        inner_solves=coordinator.solves,
        seconds=time.monotonic() - start,
        seed=options.seed,
        run_options=SearchOptions(
            budget=options.budget,
            time_limit=options.time_limit,
            **ipopt._asdict(),
            **constraint_options(extensions),
        ),
        **origin_of(study),
    )
    return Result(summary, appraisal.tables, appraisal.files, None if cut_short else checkpoint)

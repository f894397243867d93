"""`compare`: pure metaheuristics on one budget, against the best known value."""

import math
import time
from collections.abc import Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from ...data.disk.folders import file_names
from ...data.errors import InputError
from ...metaheur import Algorithm
from ...models.user.extensions import Rule
from ..answer.summary import SolveOutput
from ..comparison.across import ranked_across, tables_across, voltages_across
from ..comparison.latex import ranks_tables
from ..comparison.one_study import Compared, run_comparison
from ..comparison.protocol import (
    ComparisonSetup,
    name_to_test_against,
    named_algorithms,
    protocol_of,
)
from ..comparison.saving import ComparisonResult
from ..input_hash import input_hash
from ..loading.load import StudySource, as_study, single_state
from ..loading.options import extended, find_ipopt, search_options, worker_count
from ..results.files import CHECKPOINT, VOLTAGES, claim_folder, files_of
from ..results.records.compare import ComparedStudy
from ..results.records.proof import Optimum
from ..results.result import Result
from ..running.checkpoint import stored_header
from ..running.setup import Spread
from .solve import Progress, optimum_of


def compare(
    study: StudySource | Sequence[StudySource],
    algorithms: str | Iterable[str | Algorithm] = "all",
    *,
    runs: int = 10,
    population: int = 30,
    evaluations: int = 6000,
    ranking: str | None = None,
    penalty: float | None = None,
    units: str | None = None,
    repair: bool = False,
    against: str | Algorithm | None = None,
    constraints: Iterable[Rule] = (),
    seed: int | None = None,
    time_limit: float | None = None,
    backend: str | None = None,
    linear_solver: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    checkpoint: str | Path | None = None,
    resume: bool = False,
    progress: Progress | None = None,
) -> Result:
    """Independent runs of each algorithm on the vector of all controls, of one study or a list.

    `ranking` is "feasibility" first, or the papers' quadratic "penalty", whose factor `penalty`
    sets. `units` are "scaled" to ±1, or the controls' "own". With `repair`, a generator at an Mvar
    limit gives up its voltage. `against` names the one algorithm to test the others against.
    Every run's answer is verified, and only the feasible ones enter the statistics.
    """
    started = time.monotonic()
    is_several = isinstance(study, list | tuple)
    sources: Any = study if is_several else [study]
    rules = [constraints] if callable(constraints) else list(constraints)
    loaded = [extended(single_state(as_study(s), "compare"), rules) for s in sources]
    names = _folder_names([one.name for one, _ in loaded])
    folders = [checkpoint]
    if is_several:
        folders = [Path(checkpoint, name) if checkpoint else checkpoint for name in names]
    header = stored_header(folders[0]) if resume and folders else None
    effort = {"runs": runs, "population": population, "evaluations": evaluations}
    protocol = protocol_of(header, ranking, penalty, units, repair=repair, **effort)
    ipopt = find_ipopt(backend, linear_solver)
    chosen = named_algorithms(algorithms, protocol.population, header)
    reference = name_to_test_against(against, chosen)
    setups = [
        ComparisonSetup(
            one,
            extensions,
            ipopt,
            protocol,
            chosen,
            reference,
            search_options(one, seed=seed, time_limit=time_limit).seed,
            Spread(worker_count(workers), scheduler, folder, resume),
        )
        for (one, extensions), folder in zip(loaded, folders, strict=True)
    ]
    deadline = started + (time_limit or math.inf)
    if is_several:
        return _compare_several(dict(zip(names, setups, strict=True)), deadline, started, progress)
    compared = run_comparison(setups[0], _solve_within, deadline - time.monotonic(), progress)
    return compared.result(None if compared.summary.cut_short else checkpoint)


def _folder_names(studies: list[str]) -> list[str]:
    """A folder for each study, none of them named like a file of the comparison."""
    files = [*files_of("compare"), CHECKPOINT]
    return file_names([*files, *studies])[len(files) :]


def _solve_within(setup: ComparisonSetup, seconds: float) -> tuple[Optimum, SolveOutput]:
    limit = max(min(seconds, setup.study.search.time_limit or math.inf), 1e-9)
    most = limit if limit < math.inf else None
    return optimum_of(setup.study, setup.extensions, setup.ipopt, seed=setup.seed, time_limit=most)


def _compare_several(
    setups: dict[str, ComparisonSetup], deadline: float, started: float, progress: Progress | None
) -> Result:
    """Compares on each study in turn. `setups` has them by the names of their folders.

    Each study has an equal share of the time that is left. Ctrl-C leaves out the rest.
    """
    _check_before_work(setups)
    done: dict[str, Compared] = {}
    try:
        for k, (name, setup) in enumerate(setups.items()):
            seconds = (deadline - time.monotonic()) / (len(setups) - k)
            overall = partial(_overall_progress, progress, k, len(setups)) if progress else None
            done[name] = run_comparison(setup, _solve_within, seconds, overall)
            if done[name].summary.cut_short == "interrupted":
                break
    except KeyboardInterrupt:
        if not done:
            raise
    studies = [ComparedStudy(folder=name, **part.summary.given()) for name, part in done.items()]
    left_out = [name for name in setups if name not in done]
    summary = ranked_across(studies, left_out, time.monotonic() - started)
    # Until all are complete, even a finished study keeps its checkpoint.
    parts = {
        name: part.result(None if summary.cut_short else setups[name].spread.checkpoint)
        for name, part in done.items()
    }
    tables = tables_across(summary, parts)
    networks = {name: setups[name].study.network for name in done}
    profiles = {name: vm for name, part in done.items() if (vm := part.best_voltages) is not None}
    if voltages := voltages_across(networks, profiles):
        tables[VOLTAGES] = voltages
    summary.has_voltages = VOLTAGES in tables
    files = {"table.tex": ranks_tables(summary)}
    return ComparisonResult(summary, tables, files.copy, parts=parts)


def _check_before_work(setups: dict[str, ComparisonSetup]) -> None:
    """Refuses an empty list, a study that is given twice, and a folder that cannot be used."""
    if not setups:
        raise InputError("study: the list is empty")
    seen: dict[tuple[str, int], str] = {}
    for name, setup in setups.items():
        first = seen.setdefault((input_hash(setup.study), setup.seed), name)
        if first != name:
            raise InputError(f"{setup.study.source}: this is {first} again, and would count twice")
    for setup in setups.values():
        if setup.spread.checkpoint is not None:
            claim_folder(setup.spread.checkpoint, "compare")


def _overall_progress(progress: Progress, number: int, studies: int, done: int, most: int) -> None:
    """Reports the progress of one study, whose `number` counts from 0, as a part of all."""
    progress(number * most + done, studies * most)

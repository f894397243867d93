"""`compare`: pure metaheuristics on one budget, against the best known value."""

import hashlib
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
from ..comparison.across import ranked_across, tables_across
from ..comparison.contest import Contest, Held, Optimum, hold
from ..comparison.latex import ranks_tables
from ..comparison.old_studies import Comparison
from ..comparison.protocol import champion, entries_of, kept_apart, protocol_of
from ..loading.load import StudySource, as_study, single_state
from ..loading.options import extended, find_ipopt, search_options, worker_count
from ..results.files import CHECKPOINT, claim_folder, files_of
from ..results.hashed import input_hash
from ..results.records.base import plain
from ..results.records.compare import CompareAcrossSummary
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
    loaded = [extended(single_state(as_study(s), "compare"), rules, (), None) for s in sources]
    given: dict[str, Any] = {"runs": runs, "population": population, "evaluations": evaluations}
    given |= {"ranking": ranking, "penalty": penalty, "units": units, "repair": repair}
    names = _folder_names([one.name for one, _ in loaded])
    folders = [checkpoint and Path(checkpoint, n) for n in names] if is_several else [checkpoint]
    header = stored_header(folders[0]) if resume and folders else None
    protocol = protocol_of(given, header)
    ipopt = find_ipopt(backend, linear_solver)
    entries = entries_of(algorithms, protocol.population, header)
    tested = champion(against, entries)
    contests = [
        Contest(
            *own,
            ipopt,
            protocol,
            entries,
            tested,
            search_options(own[0], seed=seed, time_limit=time_limit).seed,
            Spread(worker_count(workers), scheduler, folder, resume),
            kept_apart(protocol, header),
        )
        for own, folder in zip(loaded, folders, strict=True)
    ]
    deadline = started + (time_limit or math.inf)
    if is_several:
        return _several(dict(zip(names, contests, strict=True)), deadline, started, progress)
    held = _held(contests[0], deadline - time.monotonic(), progress)
    return held.result(None if held.summary["cut_short"] else checkpoint)


def _folder_names(studies: list[str]) -> list[str]:
    """A folder for each study, none of them named like a file of the comparison."""
    files = [*files_of("compare"), CHECKPOINT]
    return file_names([*files, *studies])[len(files) :]


def _held(contest: Contest, seconds: float, progress: Progress | None) -> Held:
    return hold(contest, partial(_optimum, contest), seconds, progress)


def _optimum(contest: Contest, seconds: float) -> Optimum:
    limit = max(min(seconds, contest.study.search.time_limit or math.inf), 1e-9)
    return optimum_of(
        contest.study,
        constraints=contest.extensions.constraints.values(),
        seed=contest.seed,
        time_limit=limit if limit < math.inf else None,
        **contest.ipopt._asdict(),
    )


def _several(
    contests: dict[str, Contest], deadline: float, started: float, progress: Progress | None
) -> Result:
    """Each study has an equal share of the time that is left. Ctrl-C leaves out the rest."""
    _check_all(contests)
    done: dict[str, Held] = {}
    try:
        for k, (name, contest) in enumerate(contests.items()):
            seconds = (deadline - time.monotonic()) / (len(contests) - k)
            counted = progress and partial(_counted, progress, k, len(contests))
            done[name] = _held(contest, seconds, counted)
            if done[name].summary["cut_short"] == "interrupted":
                break
    except KeyboardInterrupt:
        if not done:
            raise
    summary = _whole(done, [name for name in contests if name not in done], started)
    # Until all are complete, even a finished study keeps its checkpoint.
    kept = {
        name: None if summary["cut_short"] else contests[name].spread.checkpoint for name in done
    }
    parts = {name: held.result(kept[name]) for name, held in done.items()}
    files = {"table.tex": ranks_tables(summary)}
    return Comparison(
        CompareAcrossSummary.model_validate(summary),
        tables_across(summary, parts),
        files.copy,
        parts=parts,
    )


def _check_all(contests: dict[str, Contest]) -> None:
    """Before any work."""
    if not contests:
        raise InputError("study: the list is empty")
    seen: dict[tuple[str, int], str] = {}
    for name, contest in contests.items():
        if (first := seen.setdefault((input_hash(contest.study), contest.seed), name)) != name:
            raise InputError(
                f"{contest.study.source}: this is {first} again, and would count twice"
            )
    for contest in contests.values():
        if contest.spread.checkpoint is not None:
            claim_folder(contest.spread.checkpoint, "compare")


def _counted(progress: Progress, number: int, studies: int, done: int, most: int) -> None:
    progress(number * most + done, studies * most)


def _whole(done: dict[str, Held], left_out: list[str], started: float) -> dict[str, Any]:
    parts = {name: held.summary for name, held in done.items()}
    first = next(iter(parts.values()))
    every = list(parts.values())
    reasons = ["interrupted"] * bool(left_out) + [part["cut_short"] for part in every]
    title = (
        f"{len(parts)} studies: {', '.join(parts)}" if len(parts) > 1 else first["study"]["title"]
    )
    hashes = "".join(part["input_hash"] for part in every)
    summary = {
        "format": first["format"],
        "command": "compare",
        "status": "feasible" if any(p["status"] == "feasible" for p in every) else "infeasible",
        **ranked_across(parts),
        "cut_short": next(filter(None, reasons), None),
        "left_out": left_out,
        "seconds": time.monotonic() - started,
        "seed": first["seed"] if len({part["seed"] for part in every}) == 1 else None,
        "options": first["options"] | first["asked"],
        "study": first["study"] | {"name": ", ".join(parts), "title": title, "source": None},
        "input_hash": hashlib.sha256(hashes.encode()).hexdigest(),
        "versions": first["versions"],
    }
    return plain(summary)

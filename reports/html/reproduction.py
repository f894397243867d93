"""The command that gives a result again, and what no command can say."""

import json
import shlex
from collections.abc import Iterator

from ...studies.results.records.base import Summary
from ...studies.results.records.check import CheckSummary
from ...studies.results.records.compare import CompareAcrossSummary, Ranking
from ...studies.results.records.outages import OutagesSummary
from ...studies.results.records.pareto import ParetoSummary
from ...studies.results.records.solve import SolveSummary

_Optimised = SolveSummary | ParetoSummary | CheckSummary | Ranking


def command_of(summary: Summary) -> str:
    """The command line that repeats a result, as far as one can."""
    parts = summary.studies if isinstance(summary, CompareAcrossSummary) else [summary]
    words = ["factsopf", summary.command, *(part.study.source or part.study.name for part in parts)]
    if isinstance(summary, CheckSummary | OutagesSummary):
        if settings := summary.options.settings or summary.saved_as:
            words.append(settings)
        words += _flags(tolerance=summary.options.tolerance)
    if isinstance(summary, _Optimised):
        options = summary.options
        words += _flags(backend=options.backend, linear_solver=options.linear_solver)
        for file in options.constraint_files:
            words += _flags(constraints=file)
    match summary:
        case SolveSummary():
            words += _of_solve(summary)
        case ParetoSummary():
            words += _of_pareto(summary)
        case Ranking():
            words += _of_compare(summary)
        case CheckSummary():
            words += _of_check(summary)
    loaded = summary.study.loaded_with
    for device in loaded.devices:
        if isinstance(device, str):
            words += _flags(device=device)
    return shlex.join([*words, *_flags(leave_out=",".join(loaded.leave_out))])


def _flags(**values: str | float | None) -> Iterator[str]:
    """Writes each argument as a flag. True needs no value, and None, False or "" no flag."""
    for name, value in values.items():
        if value not in (None, "") and value is not False:
            yield f"--{name.replace('_', '-')}"
            if value is not True:
                yield str(value)


def _of_solve(summary: SolveSummary) -> Iterator[str]:
    options = summary.options
    algorithm = options.algorithm_source
    if options.has_bundled_algorithm:
        parameters = (f"{name}={value}" for name, value in options.parameters.items())
        algorithm = ":".join([options.algorithm, *parameters])
    yield from _flags(seed=summary.seed, algorithm=algorithm, budget=options.budget)
    yield from _flags(time_limit=options.time_limit, gap=options.gap)
    is_proven = bool(summary.proof)
    yield from _flags(prove=is_proven, bound=summary.bound_note is not None and not is_proven)


def _of_pareto(summary: ParetoSummary) -> Iterator[str]:
    options = summary.options
    yield from _flags(objectives=",".join(summary.objectives), points=options.points)
    yield from _flags(seed=summary.seed, budget=options.budget, time_limit=options.time_limit)


def _of_compare(summary: Ranking) -> Iterator[str]:
    options = summary.options
    sources = {a.name: a.source for a in summary.algorithms if a.source}
    against = summary.against if summary.against in sources else None
    yield from _flags(seed=summary.seed, runs=options.runs, population=options.population)
    yield from _flags(evaluations=options.evaluations, ranking=options.ranking)
    yield from _flags(penalty=options.penalty, units=options.units, repair=options.repair)
    yield from _flags(algorithms=",".join(sources.values()), against=against)


def _of_check(summary: CheckSummary) -> Iterator[str]:
    options = summary.options
    yield from _flags(claim=options.claim, numbering=options.numbering, budget=options.budget)
    yield from _flags(gap=options.gap, time_limit=options.time_limit, prove=bool(summary.proof))


def facts_of(summary: Summary) -> dict[str, str]:
    """What it takes to repeat a result besides its command, by name."""
    given = _given_in_python(summary)
    facts = {f"also given: {name}": json.dumps(value) for name, value in given if value}
    if left_out := summary.study.loaded_with.left_out:
        facts["left out of the case"] = "; ".join(left_out.values())
    facts["input hash"] = summary.input_hash
    facts["versions"] = ", ".join(f"{name} {version}" for name, version in summary.versions.items())
    return facts


def _given_in_python(summary: Summary) -> Iterator[tuple[str, object]]:
    """The arguments that no flag can give, by name. Those that were not given are empty."""
    loaded = summary.study.loaded_with
    if isinstance(summary, _Optimised):
        yield "constraints", summary.options.constraints
        yield "outage_constraints", summary.options.outage_constraints
    if isinstance(summary, SolveSummary):
        options = summary.options
        yield "terms", options.terms
        yield "weights", options.weights
        if not (options.has_bundled_algorithm or options.algorithm_source):
            yield "algorithm", {options.algorithm: options.parameters}
    yield "changes", loaded.changes
    yield "devices", [device for device in loaded.devices if not isinstance(device, str)]
    if isinstance(summary, Ranking):
        yield "algorithms", [a.name for a in summary.algorithms if not a.source]
    if isinstance(summary, CompareAcrossSummary):
        for part in summary.studies:
            if part.study.loaded_with != loaded:
                yield f"for {part.folder}, instead", part.study.loaded_with.as_json()

"""The command that gives a result again, and what no command can say."""

import json
import shlex
from collections.abc import Iterator
from typing import Any

from ...studies.results.records.appraise import AppraiseSummary
from ...studies.results.records.base import Summary
from ...studies.results.records.check import CheckSummary
from ...studies.results.records.compare import CompareAcrossSummary, Ranking
from ...studies.results.records.outages import OutagesSummary
from ...studies.results.records.pareto import ParetoSummary
from ...studies.results.records.solve import SolveSummary

_Optimised = SolveSummary | ParetoSummary | CheckSummary | Ranking | AppraiseSummary


def _options_of(summary: _Optimised) -> Any:
    return summary.run_options if isinstance(summary, AppraiseSummary) else summary.options


def command_of(summary: Summary) -> str:
    """The command line that repeats a result, as far as one can."""
    parts = summary.studies if isinstance(summary, CompareAcrossSummary) else [summary]
    words = ["factsopf", summary.command, *(part.study.source or part.study.name for part in parts)]
    if isinstance(summary, CheckSummary | OutagesSummary):
        if settings := summary.options.settings or summary.saved_as:
            words.append(settings)
        words += _flags(tolerance=summary.options.tolerance)
    if isinstance(summary, _Optimised):
        options = _options_of(summary)
        words += _flags(backend=options.backend, linear_solver=options.linear_solver)
        for file in options.constraint_files:
            words += _flags(constraints=file)
    words += _command_flags(summary)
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


def _command_flags(summary: Summary) -> Iterator[str]:
    """The flags that differ from one command to another."""
    match summary:
        case SolveSummary(options=solve):
            algorithm = solve.algorithm_source
            if solve.has_bundled_algorithm:
                parameters = (f"{name}={value}" for name, value in solve.parameters.items())
                algorithm = ":".join([solve.algorithm, *parameters])
            yield from _flags(seed=summary.seed, algorithm=algorithm, budget=solve.budget)
            yield from _flags(time_limit=solve.time_limit, gap=solve.gap, prove=bool(summary.proof))
            yield from _flags(bound=summary.bound_note is not None and not summary.proof)
        case AppraiseSummary(run_options=run):
            yield from _flags(seed=summary.seed, budget=run.budget, time_limit=run.time_limit)
        case ParetoSummary(options=pareto):
            yield from _flags(objectives=",".join(summary.objectives), points=pareto.points)
            yield from _flags(seed=summary.seed, budget=pareto.budget, time_limit=pareto.time_limit)
        case Ranking(options=compare):
            sources = {a.name: a.source for a in summary.algorithms if a.source}
            against = summary.against if summary.against in sources else None
            yield from _flags(seed=summary.seed, runs=compare.runs, population=compare.population)
            yield from _flags(evaluations=compare.evaluations, ranking=compare.ranking)
            yield from _flags(penalty=compare.penalty, units=compare.units, repair=compare.repair)
            yield from _flags(algorithms=",".join(sources.values()), against=against)
        case CheckSummary(options=check):
            yield from _flags(claim=check.claim, numbering=check.numbering, budget=check.budget)
            yield from _flags(gap=check.gap, time_limit=check.time_limit, prove=bool(summary.proof))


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
        yield "constraints", _options_of(summary).constraints
        yield "outage_constraints", _options_of(summary).outage_constraints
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

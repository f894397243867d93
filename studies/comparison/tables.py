"""A comparison's runs and statistics as tables. Each one's first column is its index."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..results.tested import reference, tests_against
from .entrant import Entrant
from .runs import history_marks

Table = dict[str, Any]

_FIGURES = ("best", "mean", "median", "worst", "std", "gap_percent", "mean_rank")


def run_tables(entrants: Sequence[Entrant], evaluations: int) -> dict[str, Table]:
    every = [(f.name, k, run) for f in entrants for k, run in enumerate(f.runs, 1)]
    names, numbers, runs = zip(*every, strict=True)
    marks = history_marks(evaluations)
    history = np.array([r.outcome.history for r in runs])
    return {
        "runs": {
            "algorithm": names,
            "run": numbers,
            **{
                k: np.concatenate([getattr(f, k) for f in entrants])
                for k in ("feasible", "objective", "violation")
            },
            "evaluations": [run.outcome.evaluations for run in runs],
            "seconds": [run.outcome.seconds for run in runs],
            "broken": [len(run.broken) for run in runs],
            "worst_limit": [run.worst for run in runs],
        },
        "histories": {
            "algorithm": np.repeat(names, len(marks)),
            "run": np.repeat(numbers, len(marks)),
            "evaluations": np.tile(marks, len(runs)),
            "best_feasible": np.where(np.isfinite(history), history, np.nan).ravel(),
        },
    }


def statistics_tables(summary: Mapping[str, Any]) -> dict[str, Table]:
    entries = summary["algorithms"]
    pairs = summary["wilcoxon"]
    first = reference(summary)
    against = tests_against(first, summary)
    tests = [against.get(entry["name"], {}) for entry in entries]
    return {
        "statistics": {
            "algorithm": [entry["name"] for entry in entries],
            "runs": [summary["options"]["runs"]] * len(entries),
            "feasible_runs": [entry["feasible_runs"] for entry in entries],
            **_numbers(entries, _FIGURES),
            "against": [first if test else "" for test in tests],
            **_tested(tests),
            **_numbers(entries, ("polished", "seconds")),
        },
        "pairs": {
            "algorithm": [test["pair"][0] for test in pairs],
            "against": [test["pair"][1] for test in pairs],
            **_tested(pairs),
        },
    }


def _numbers(records: Sequence[Mapping[str, Any]], keys: Sequence[str]) -> Table:
    return {key: np.array([record.get(key) for record in records], dtype=float) for key in keys}


def _tested(tests: Sequence[Mapping[str, Any]]) -> Table:
    return _numbers(tests, ("p", "p_holm")) | {"better": [t.get("better") or "" for t in tests]}

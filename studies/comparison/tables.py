"""A comparison's runs and statistics as tables. Each one's first column is its index."""

from collections.abc import Iterable, Sequence

import numpy as np

from ..results.records.compare import CompareSummary, WilcoxonTest
from ..results.tables import Table
from .algorithm_runs import AlgorithmRuns
from .runs import history_marks


def text_column(cells: Iterable[str]) -> np.ndarray:
    """A column of text, even if it is empty."""
    return np.array(list(cells), object)


def _number_column(cells: Iterable[float | None]) -> np.ndarray:
    return np.array(list(cells), float)


def run_tables(by_algorithm: Sequence[AlgorithmRuns], evaluations: int) -> dict[str, Table]:
    """The tables `runs` and `histories`. Each run had a budget of `evaluations`."""
    runs = [run for algorithm in by_algorithm for run in algorithm.runs]
    rounds = len(by_algorithm[0].runs)
    names = text_column(algorithm.name for algorithm in by_algorithm).repeat(rounds)
    numbers = np.tile(np.arange(1, rounds + 1), len(by_algorithm))
    marks = history_marks(evaluations)
    history = np.array([run.outcome.history for run in runs])
    return {
        "runs": {
            "algorithm": names,
            "run": numbers,
            "feasible": np.array([run.feasible for run in runs]),
            "objective": np.array([run.objective for run in runs]),
            "violation": np.array([run.outcome.violation for run in runs]),
            "evaluations": np.array([run.outcome.evaluations for run in runs]),
            "seconds": np.array([run.outcome.seconds for run in runs]),
            "broken": np.array([len(run.broken) for run in runs]),
            "worst_limit": text_column(run.worst_limit for run in runs),
        },
        "histories": {
            "algorithm": names.repeat(len(marks)),
            "run": numbers.repeat(len(marks)),
            "evaluations": np.tile(marks, len(runs)),
            "best_feasible": np.where(np.isfinite(history), history, np.nan).ravel(),
        },
    }


def statistics_tables(summary: CompareSummary) -> dict[str, Table]:
    """The tables `statistics`, with a row for each algorithm, and `pairs`, with one a test."""
    algorithms = summary.algorithms
    tests_by_name = summary.tests_against(summary.reference)
    tests = [tests_by_name.get(entry.name) for entry in algorithms]
    return {
        "statistics": {
            "algorithm": text_column(entry.name for entry in algorithms),
            "runs": np.full(len(algorithms), summary.options.runs),
            "feasible_runs": np.array([entry.feasible_runs for entry in algorithms]),
            "best": _number_column(entry.best for entry in algorithms),
            "mean": _number_column(entry.mean for entry in algorithms),
            "median": _number_column(entry.median for entry in algorithms),
            "worst": _number_column(entry.worst for entry in algorithms),
            "std": _number_column(entry.std for entry in algorithms),
            "gap_percent": _number_column(entry.gap_percent for entry in algorithms),
            "mean_rank": _number_column(entry.mean_rank for entry in algorithms),
            "against": text_column(summary.reference if test else "" for test in tests),
            **_test_columns(tests),
            "polished": _number_column(entry.polished for entry in algorithms),
            "seconds": _number_column(entry.seconds for entry in algorithms),
        },
        "pairs": {
            "algorithm": text_column(test.pair[0] for test in summary.wilcoxon),
            "against": text_column(test.pair[1] for test in summary.wilcoxon),
            **_test_columns(summary.wilcoxon),
        },
    }


def _test_columns(tests: Sequence[WilcoxonTest | None]) -> Table:
    return {
        "p": _number_column(test.p if test else None for test in tests),
        "p_holm": _number_column(test.p_holm if test else None for test in tests),
        "better": text_column(test.better if test and test.better else "" for test in tests),
    }

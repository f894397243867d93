"""Ranks the algorithms across several studies, and joins the studies' tables."""

import hashlib
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence

import numpy as np
from scipy import stats

from ...data.network import Floats, Network
from ..results.records.base import StudyOrigin
from ..results.records.compare import (
    AlgorithmPlaces,
    AlgorithmStatistics,
    CompareAcrossSummary,
    ComparedStudy,
    Tally,
)
from ..results.result import Result
from ..results.tables import Table, voltage_table
from .friedman import friedman
from .tables import text_column

_JOINED = ("runs", "histories", "statistics")


def ranked_across(
    studies: list[ComparedStudy], left_out: list[str], seconds: float
) -> CompareAcrossSummary:
    """Sums up the comparisons on several studies, which all have the same algorithms.

    A study gives each algorithm a place by its Friedman rank there, which no unit or scale sways.
    The studies are then the blocks of Friedman's test, as in Demšar (2006).
    """
    first = studies[0]
    by_algorithm = list(zip(*(study.algorithms for study in studies), strict=True))
    places = stats.rankdata([[entry.mean_rank for entry in row] for row in by_algorithm], axis=0)
    cut_short = next((study.cut_short for study in studies if study.cut_short), None)
    hashes = "".join(study.input_hash for study in studies)
    summary = CompareAcrossSummary(
        status="feasible" if any(study.status == "feasible" for study in studies) else "infeasible",
        algorithms=list(map(_placed, by_algorithm, places)),
        against=first.against,
        friedman=friedman(places),
        studies=studies,
        cut_short="interrupted" if left_out else cut_short,
        left_out=left_out,
        seconds=seconds,
        seed=first.seed if all(study.seed == first.seed for study in studies) else None,
        options=first.options.model_copy(),
        study=_joint_origin(studies),
        input_hash=hashlib.sha256(hashes.encode()).hexdigest(),
        versions=first.versions,
    )
    if first.asked:
        summary.options.take(first.asked)
    _count_wins(summary)
    return summary


def _placed(by_study: Sequence[AlgorithmStatistics], places: Floats) -> AlgorithmPlaces:
    """One algorithm over all the studies, with nothing in its tally yet."""
    return AlgorithmPlaces(
        name=by_study[0].name,
        parameters=by_study[0].parameters,
        source=by_study[0].source,
        mean_rank=places.mean(),
        places=places.tolist(),
        feasible_runs=sum(entry.feasible_runs for entry in by_study),
        tally=Tally(better=0, same=0, worse=0),
    )


def _count_wins(summary: CompareAcrossSummary) -> None:
    """Fills in each algorithm's tally, from every study's test of it against the reference."""
    reference = summary.reference
    tests = [study.tests_against(reference) for study in summary.studies]
    for algorithm in summary.algorithms:
        name = algorithm.name
        wins = Counter(by_name[name].better for by_name in tests if name in by_name)
        algorithm.tally = Tally(better=wins[name], same=wins[None], worse=wins[reference])


def _joint_origin(studies: list[ComparedStudy]) -> StudyOrigin:
    first = studies[0].study
    name = ", ".join(study.folder for study in studies)
    title = f"{len(studies)} studies: {name}" if len(studies) > 1 else first.title
    return StudyOrigin(name=name, title=title, source=None, loaded_with=first.loaded_with)


def tables_across(summary: CompareAcrossSummary, parts: Mapping[str, Result]) -> dict[str, Table]:
    """The table of ranks, and three tables of the studies joined with a column `study`."""
    import pandas as pd

    algorithms = summary.algorithms
    reference = summary.reference
    ranks = {
        "algorithm": text_column(entry.name for entry in algorithms),
        "mean_rank": np.array([entry.mean_rank for entry in algorithms]),
        "against": text_column("" if e.name == reference else reference for e in algorithms),
        "studies_better": np.array([entry.tally.better for entry in algorithms]),
        "studies_same": np.array([entry.tally.same for entry in algorithms]),
        "studies_worse": np.array([entry.tally.worse for entry in algorithms]),
    }
    for k, folder in enumerate(parts):
        ranks[f"place_{folder}"] = np.array([entry.places[k] for entry in algorithms])
    tables = {"ranks": ranks}
    for name in _JOINED:
        frames = {folder: part.table(name) for folder, part in parts.items()}
        joined = pd.concat(frames, names=["study"]).swaplevel().reset_index()
        tables[name] = {column: joined[column].to_numpy() for column in joined}
    return tables


def voltages_across(
    networks: Mapping[str, Network], profiles: Mapping[str, Floats]
) -> Table | None:
    """The table `voltages` of the studies on the grid that most of them share, if any two do.

    Both arguments go by the studies' folders. A bus has the widest limits that any of them gives.
    """
    by_grid = defaultdict(list)
    for name in profiles:
        network = networks[name]
        layout = network.buses.number, network.branches.from_bus, network.branches.to_bus
        by_grid[tuple(map(tuple, layout))].append(name)
    names = max(by_grid.values(), key=len, default=[])
    if len(names) < 2:
        return None
    buses = [networks[name].buses for name in names]
    vmin = np.min([table.vmin for table in buses], axis=0)
    vmax = np.max([table.vmax for table in buses], axis=0)
    return voltage_table(buses[0].number, vmin, vmax, {name: profiles[name] for name in names})

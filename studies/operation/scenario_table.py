"""The figures of many scenarios, in columns, so that a year of them takes little memory."""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...data.network import Floats, Ints
from ...data.plan import Sizes, largest
from ..jobs.kinds import Pair, ScenarioResult
from ..judging.verify import Verdict
from ..results.tables import Table, rows_of, stacked, with_scenario
from .year_table import YearTable, merged_years, year_table_of

_STATE = ("scenario", "outage")  # the columns by which states are sorted
_FIGURES = ("max_loading", "min_voltage", "max_voltage", "shed_mw")
# The columns that only outages secured by cuts have, and their values in any other state.
_ONLY_BY_CUTS = {
    **dict.fromkeys(("overload_mva", "voltage_excess", "hard_excess"), 0.0),
    **dict.fromkeys(("lost_load_mw", "lost_generation_mw"), 0.0),
    "cause": "",
}


class ScenarioTable(NamedTuple):
    """How some scenarios are run with the devices at given sites, by the power flow."""

    scenarios: Ints  # in order: those that were run, and have a point with nothing lost
    terms: Mapping[str, Floats]  # by scenario
    unweighed_mw: Floats
    choices: Ints  # [scenario, unit or piece or step]
    states: Table  # by state: the scenario, the outage and what the power flow found
    sizes: Sizes  # the largest that any state needs
    kept: tuple[ScenarioResult, ...]  # the few scenarios whose operating points are kept
    failed: tuple[int, ...] = ()  # the scenarios for which no point was found
    blocking: tuple[Pair, ...] = ()  # the outages that those were solved with at the end
    watched: frozenset[int] | None = None
    solves: int = 0
    violations: Table | None = None  # as in `Screened`, with the scenario
    is_cut_short: bool = False  # by the time limit, so it is not worth a place in a checkpoint
    costs: Mapping[str, Floats] = {}  # the parts of the fuel cost, by scenario
    year: YearTable | None = None  # only in a study of several scenarios

    def column(self, name: str) -> np.ndarray:
        """A column of `states`, even if it is one that only cuts fill in."""
        if name in self.states:
            return self.states[name]
        return _default_column(name, len(self.states["outage"]))

    @property
    def insecure(self) -> Ints:
        """The scenarios in which an outage breaks a hard limit, or has no power flow."""
        return np.unique(self.states["scenario"][self.column("hard_excess") > 0])

    @property
    def passes(self) -> bool:
        """Whether every scenario that was run holds every hard limit, in every state."""
        return not self.failed and not len(self.insecure)

    def means(self, columns: Mapping[str, Floats], hours: Floats) -> dict[str, float]:
        """The mean of each of its `terms` or `costs`. `hours` goes by the scenarios' numbers."""
        shares = hours[self.scenarios] / hours[self.scenarios].sum()
        return {name: float(shares @ values) for name, values in columns.items()}

    def positions(self, scenarios: Ints) -> Ints:
        """Where those scenarios are in the table, which must have them."""
        return np.searchsorted(self.scenarios, scenarios)

    def choices_in(self, scenario: int) -> tuple[int, ...]:
        """The scenario's units, pieces and steps in turn, or () if it is not here."""
        start, end = np.searchsorted(self.scenarios, [scenario, scenario + 1])
        return tuple(self.choices[start:end].ravel().tolist())

    def binding(self) -> list[Pair]:
        """The outages that bind, each with its scenario."""
        scenarios, outages = (self.states[name][self.states["binding"]] for name in _STATE)
        return list(zip(scenarios.tolist(), outages.tolist(), strict=True))

    def only(self, scenarios: Ints) -> "ScenarioTable":
        """The table of just those scenarios. Its sizes stay as they are."""

        def selected(table: Table) -> Table:
            return rows_of(table, np.isin(table["scenario"], scenarios))

        rows = np.isin(self.scenarios, scenarios)
        return ScenarioTable(
            self.scenarios[rows],
            rows_of(self.terms, rows),
            self.unweighed_mw[rows],
            self.choices[rows],
            selected(self.states),
            self.sizes,
            tuple(run for run in self.kept if run.scenario in scenarios),
            violations=selected(self.violations) if self.violations else None,
            costs=rows_of(self.costs, rows),
            year=self.year and self.year.only(rows, scenarios),
        )

    def without(self, scenarios: Sequence[int]) -> "ScenarioTable":
        """The table as if those scenarios had not been run. It should have no devices."""
        failed = tuple(np.setdiff1d(self.failed, scenarios).astype(int).tolist())
        rest = self.only(np.setdiff1d(self.scenarios, scenarios))
        return rest._replace(failed=failed, watched=self.watched)


def table_of(runs: Sequence[ScenarioResult], kept: Collection[int], width: int) -> ScenarioTable:
    """Puts some scenarios into columns. `width` is the most choices that one has."""
    verdicts = [verdict for run in runs for verdict in run.states]
    states = {name: np.array([getattr(one, name) for one in verdicts]) for name in _FIGURES}
    states["outage"] = np.array([verdict.outage for verdict in verdicts], int)
    states["scenario"] = np.array([run.scenario for run in runs for _ in run.states], int)
    states["binding"] = np.array(
        [v.outage in run.binding for run in runs for v in run.states], bool
    )
    states["size_mva"] = np.array([sum(map(sum, verdict.sizes)) for verdict in verdicts], float)
    states["at_rating"] = _at_rating(verdicts)
    sizes = [verdict.sizes_with_energy for verdict in verdicts]
    screened_states = []
    violations = []
    for run in runs:
        if screened := run.screened:
            binding = {"binding": np.isin(screened.states["outage"], run.binding)}
            screened_states.append(with_scenario(screened.states | binding, run.scenario))
            violations.append(with_scenario(screened.violations, run.scenario))
            sizes.append(screened.sizes)
    if screened_states:
        states |= {name: _default_column(name, len(verdicts)) for name in _ONLY_BY_CUTS}
        states = stacked([states, *screened_states], *_STATE)
    choices = np.zeros((len(runs), width), np.int64)
    for row, run in zip(choices, runs, strict=True):
        chosen = run.plan.running + run.plan.pieces + run.plan.steps
        row[: len(chosen)] = chosen
    return ScenarioTable(
        np.array([run.scenario for run in runs], np.int64),
        _as_columns([run.terms for run in runs]),
        np.array([run.unweighed_mw for run in runs], float),
        choices,
        states,
        largest(sizes),
        tuple(run for run in runs if run.scenario in kept),
        violations=stacked(violations, *_STATE) if violations else None,
        costs=_as_columns([run.costs for run in runs]),
        year=year_table_of(runs),
    )


def merged(*tables: ScenarioTable) -> ScenarioTable:
    """Joins tables of different scenarios."""
    parts = [table for table in tables if len(table.scenarios)] or tables[:1]
    scenarios = np.concatenate([part.scenarios for part in parts])
    order = np.argsort(scenarios)
    watched = [table.watched for table in tables if table.watched is not None]
    violations = [part.violations for part in parts if part.violations]

    def joined(figures: Sequence[Mapping[str, Floats]]) -> Table:
        """A column that a part lacks is 0 there."""
        names = dict.fromkeys(name for columns in figures for name in columns)
        zeros = (dict.fromkeys(names, np.zeros(len(part.scenarios))) for part in parts)
        filled = [{**blank, **columns} for blank, columns in zip(zeros, figures, strict=True)]
        return rows_of(stacked(filled), order)

    return ScenarioTable(
        scenarios[order],
        joined([part.terms for part in parts]),
        np.concatenate([part.unweighed_mw for part in parts])[order],
        np.concatenate([part.choices for part in parts])[order],
        stacked([part.states for part in parts], *_STATE),
        largest(part.sizes for part in parts),
        tuple(sorted((run for part in parts for run in part.kept), key=lambda run: run.scenario)),
        tuple(sorted(scenario for table in tables for scenario in table.failed)),
        tuple(pair for table in tables for pair in table.blocking),
        frozenset().union(*watched) if watched else None,
        sum(table.solves for table in tables),
        stacked(violations, *_STATE) if violations else None,
        costs=joined([part.costs for part in parts]),
        year=merged_years([part.year for part in parts], order),
    )


def _default_column(name: str, count: int) -> np.ndarray:
    return np.full(count, _ONLY_BY_CUTS[name], object if name == "cause" else None)


def _as_columns(rows: Sequence[Mapping[str, float]]) -> Table:
    """A figure that a row lacks is 0 there, such as the cost of units that are off."""
    names = dict.fromkeys(name for row in rows for name in row)
    return {name: np.array([row.get(name, 0.0) for row in rows]) for name in names}


def _at_rating(states: Sequence[Verdict]) -> np.ndarray:
    """Whether each device is at a rating, as [state, device]."""
    flags = np.zeros((len(states), max((len(state.sizes) for state in states), default=0)), bool)
    for row, state in zip(flags, states, strict=True):
        row[list(state.at_rating)] = True
    return flags

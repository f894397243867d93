"""The figures of many scenarios, in columns, so that a year of them takes little memory."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...data.network import Floats, Ints
from ...data.plan import Sizes, largest
from ..jobs.kinds import Pair, ScenarioResult
from ..judging.verify import Verdict
from ..results.tables import Table

_COLUMNS = ("max_loading", "min_voltage", "max_voltage", "shed_mw")
# Of the outages that cuts have stood for. In any other state they have these values.
_SCREENED = {
    **dict.fromkeys(("overload_mva", "voltage_excess", "hard_excess"), 0.0),
    **dict.fromkeys(("lost_load_mw", "lost_generation_mw"), 0.0),
    "cause": "",
}


class ScenarioTable(NamedTuple):
    scenarios: Ints  # those that were run, and have a point with nothing lost
    terms: Mapping[str, Floats]  # by scenario
    unweighed_mw: Floats
    choices: Ints  # [scenario, piece or step]
    states: Table  # by state: the scenario, the outage and what the power flow found
    sizes: Sizes  # the largest of each
    kept: tuple[ScenarioResult, ...]  # in full
    failed: tuple[int, ...] = ()
    blocking: tuple[Pair, ...] = ()  # the outages that those were solved with at the end
    watched: frozenset[int] | None = None
    solves: int = 0
    violations: Table | None = None  # as in `Screened`, with the scenario
    is_cut_short: bool = False  # by the time limit, so it is not worth a place in a checkpoint
    costs: Mapping[str, Floats] = {}  # the parts of the fuel cost, by scenario

    def column(self, name: str) -> Any:
        """Of `states`, whether or not cuts have stood for the outages."""
        if name in self.states:
            return self.states[name]
        return _usual(name, len(self.states["outage"]))

    @property
    def insecure(self) -> Ints:
        """The scenarios in which an outage breaks a hard limit, or has no power flow."""
        return np.unique(self.states["scenario"][self.column("hard_excess") > 0])

    @property
    def passes(self) -> bool:
        """Whether every scenario that was run holds every hard limit, in every state."""
        return not self.failed and not len(self.insecure)

    def mean(self, hours: Floats) -> dict[str, float]:
        """The mean of each term. `hours` goes by the scenarios' numbers."""
        return self._mean(self.terms, hours)

    def mean_costs(self, hours: Floats) -> dict[str, float]:
        """The mean of each part of the fuel cost."""
        return self._mean(self.costs, hours)

    def _mean(self, columns: Mapping[str, Floats], hours: Floats) -> dict[str, float]:
        shares = hours[self.scenarios] / hours[self.scenarios].sum()
        return {name: float(shares @ values) for name, values in columns.items()}

    def choices_in(self, scenario: int) -> tuple[int, ...]:
        """Its pieces and then its steps, or () if it is not here."""
        row = np.searchsorted(self.scenarios, scenario)
        is_here = row < len(self.scenarios) and self.scenarios[row] == scenario
        return tuple(self.choices[row].tolist()) if is_here else ()

    def binding(self) -> list[Pair]:
        columns = (self.states[name][self.states["binding"]] for name in ("scenario", "outage"))
        return list(zip(*(column.tolist() for column in columns), strict=True))

    def only(self, scenarios: Ints) -> "ScenarioTable":
        """For a layout without devices: the sizes stay as they are."""
        rows = np.isin(self.scenarios, scenarios)
        states = np.isin(self.states["scenario"], scenarios)
        return ScenarioTable(
            self.scenarios[rows],
            _rows(self.terms, rows),
            self.unweighed_mw[rows],
            self.choices[rows],
            {name: column[states] for name, column in self.states.items()},
            self.sizes,
            tuple(own for own in self.kept if own.scenario in scenarios),
            violations=self.violations
            and _rows(self.violations, np.isin(self.violations["scenario"], scenarios)),
            costs=_rows(self.costs, rows),
        )


def _usual(name: str, count: int) -> Any:
    return np.full(count, _SCREENED[name], object if name == "cause" else None)


def _rows(table: Mapping[str, np.ndarray], rows: Any) -> Table:
    return {name: column[rows] for name, column in table.items()}


def _stacked(tables: Sequence[Table]) -> Table:
    """By scenario and outage, with the columns that all of them have."""
    names = [name for name in tables[0] if all(name in table for table in tables)]
    whole = {name: np.concatenate([table[name] for table in tables]) for name in names}
    return _rows(whole, np.lexsort((whole["outage"], whole["scenario"])))


def table_of(results: Sequence[ScenarioResult], kept: Collection[int], width: int) -> ScenarioTable:
    """`width` is the most pieces and steps that a scenario has."""
    pairs = [(own, checked) for own in results for checked in own.states]
    states = {name: np.array([getattr(checked, name) for _, checked in pairs]) for name in _COLUMNS}
    states["outage"] = np.array([checked.outage for _, checked in pairs], int)
    states["scenario"] = np.array([own.scenario for own, _ in pairs], int)
    states["binding"] = np.array([c.outage in own.binding for own, c in pairs], bool)
    states["size_mva"] = np.array([sum(map(sum, checked.sizes)) for _, checked in pairs], float)
    states["at_rating"] = _at_rating([checked for _, checked in pairs])
    screened = [(own, own.screened) for own in results if own.screened is not None]
    violations = None
    if screened:
        states |= {name: _usual(name, len(pairs)) for name in _SCREENED}
        after = (
            {**found.states, "binding": np.isin(found.states["outage"], own.binding)}
            | {"scenario": np.full(len(found.states["outage"]), own.scenario)}
            for own, found in screened
        )
        states = _stacked([states, *after])
        violations = _stacked(
            [
                {
                    **found.violations,
                    "scenario": np.full(len(found.violations["outage"]), own.scenario),
                }
                for own, found in screened
            ]
        )
    choices = np.zeros((len(results), width), np.int64)
    for row, own in zip(choices, results, strict=True):
        row[: len(own.plan.pieces) + len(own.plan.steps)] = own.plan.pieces + own.plan.steps
    return ScenarioTable(
        np.array([own.scenario for own in results], np.int64),
        _as_columns([own.terms for own in results]),
        np.array([own.unweighed_mw for own in results], float),
        choices,
        states,
        largest(
            [*(checked.sizes for _, checked in pairs), *(found.sizes for _, found in screened)]
        ),
        tuple(own for own in results if own.scenario in kept),
        violations=violations,
        costs=_as_columns([own.costs for own in results]),
    )


def _as_columns(rows: Sequence[Mapping[str, float]]) -> Table:
    """A part of the cost is missing where the units that have it are off. It is 0 there."""
    names = dict.fromkeys(name for row in rows for name in row)
    return {name: np.array([row.get(name, 0.0) for row in rows]) for name in names}


def _joined(parts: Sequence[Mapping[str, Floats]], lengths: Sequence[int]) -> Table:
    """Joins columns of figures. One that a part lacks is 0 there."""
    names = dict.fromkeys(name for part in parts for name in part)
    pairs = list(zip(parts, lengths, strict=True))
    return {k: np.concatenate([part.get(k, np.zeros(n)) for part, n in pairs]) for k in names}


def _at_rating(states: Sequence[Verdict]) -> np.ndarray:
    """Flags [state, device]."""
    flags = np.zeros((len(states), max((len(state.sizes) for state in states), default=0)), bool)
    for row, state in zip(flags, states, strict=True):
        row[list(state.at_rating)] = True
    return flags


def merged(ledgers: Sequence[ScenarioTable]) -> ScenarioTable:
    """In the order of the scenarios."""
    parts = [part for part in ledgers if len(part.scenarios)] or ledgers[:1]
    scenarios = np.concatenate([part.scenarios for part in parts])
    order = np.argsort(scenarios)
    watched = [p.watched for p in ledgers if p.watched is not None]
    lengths = [len(part.scenarios) for part in parts]
    violations = [part.violations for part in parts if part.violations]
    return ScenarioTable(
        scenarios[order],
        _rows(_joined([part.terms for part in parts], lengths), order),
        np.concatenate([part.unweighed_mw for part in parts])[order],
        np.concatenate([part.choices for part in parts])[order],
        _stacked([part.states for part in parts]),
        largest(part.sizes for part in parts),
        tuple(sorted((own for part in parts for own in part.kept), key=lambda own: own.scenario)),
        tuple(sorted(scenario for part in ledgers for scenario in part.failed)),
        tuple(pair for part in ledgers for pair in part.blocking),
        frozenset().union(*watched) if watched else None,
        sum(part.solves for part in ledgers),
        _stacked(violations) if violations else None,
        costs=_rows(_joined([part.costs for part in parts], lengths), order),
    )

"""Turns the standings into the records and tables of `appraise`."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ...data.derived.economics import dollars_a_unit, life_of
from ...data.plan import ABSENT
from ...data.study import Study
from ..answer.economics import economics_of
from ..answer.summary import SolveOutput, answer
from ..results.files import OPTIONS, VOLTAGES
from ..results.records.appraise import Option, Sensitivity
from ..results.records.year import Totals
from ..results.tables import Table, voltage_table
from .options import NOTHING, option_names
from .sensitivity import Contender, sensitivity_of
from .standings import Entry, Standings

_MONEY = (
    "capital",
    "yearly_cost",
    "yearly_saving",
    "net_present_value",
    "benefit_cost_ratio",
    "payback_years",
    "break_even_capital",
)


class Appraisal(NamedTuple):
    """All of a result of `appraise`, but its origin and the effort."""

    options: list[Option]  # the best first
    best: Option
    without_devices: Option
    sensitivity: Sensitivity | None
    tables: dict[str, Table]
    files: Callable[[], dict[str, str]]


def appraisal_of(study: Study, standings: Standings) -> Appraisal:
    """Reports every option, and keeps the tables and files of the best combination."""
    names = option_names(study)
    best = standings.best
    output = _answer(best)
    best_record = _option(best, output, _combination_name(best, names))
    records = {}
    profiles = {}
    for entry in [standings.nothing, *sorted(standings.options, key=lambda one: one.objective)]:
        name = names[entry.groups[0]] if entry.groups else NOTHING
        its_output = output if entry is best else _answer(entry)
        records[entry.groups] = _option(entry, its_output, name)
        if entry.layout:
            profiles[name] = its_output.tables["buses"]["vm"]
    nothing, *options = records.values()
    tables = output.tables | {OPTIONS: _table([*options, best_record, nothing], len(options))}
    if profiles:
        buses = output.tables["buses"]
        tables[VOLTAGES] = voltage_table(buses["bus"], buses["vmin"], buses["vmax"], profiles)
    feasible = [entry for entry in [standings.nothing, *standings.options] if entry.layout]
    contenders = [_contender(entry, records[entry.groups]) for entry in feasible]
    sensitivity = sensitivity_of(contenders, study.planning.economics.rate) if feasible else None
    return Appraisal(options, best_record, nothing, sensitivity, tables, output.files)


def _answer(entry: Entry) -> SolveOutput:
    """The answer that `solve` would give for the entry."""
    return answer(entry.coordinator, entry.decision, entry.failure)


def _option(entry: Entry, output: SolveOutput, name: str) -> Option:
    """The part of the entry's answer that an option keeps."""
    keys = {key: value for key, value in output.keys.given().items() if key in Option.model_fields}
    option = Option.model_validate({"year": None, **keys, "name": name, "status": output.status})
    if entry.layout and not entry.groups:
        option.economics = economics_of(entry.coordinator, entry.decision, entry.layout)
    return option


def _combination_name(entry: Entry, names: Sequence[str]) -> str:
    """The names of the options that it builds, as in "uprate + tcps"."""
    groups = entry.coordinator.study.devices
    slots = [
        names[k] for k, group in zip(entry.groups, groups, strict=True) for _ in range(group.count)
    ]
    sites = entry.layout.sites if entry.layout else ()
    built = (name for name, site in zip(slots, sites, strict=False) if site != ABSENT)
    return " + ".join(dict.fromkeys(built)) or NOTHING


def _contender(entry: Entry, option: Option) -> Contender:
    study = entry.coordinator.study
    economics = option.economics
    assert economics
    dollars_a_year = (dollars_a_unit(study) or 0.0) * economics.hours_a_year
    running = (entry.objective - entry.paid) * dollars_a_year
    if not entry.groups:
        return Contender(None, running)
    years = life_of(study, study.devices[0])
    return Contender(option.name, running, economics.capital, years, economics.yearly_cost)


def _table(rows: Sequence[Option], singles: int) -> Table:
    """The columns of options.csv: the first `singles` rows, the best combination, and nothing."""

    def figures(records: Sequence[object], key: str) -> np.ndarray:
        return np.array([getattr(record, key) if record else None for record in records], float)

    def sizes(key: str) -> np.ndarray:
        return np.array([np.nansum(figures(row.devices, key)) for row in rows])

    sites = ["; ".join(f"{one.kind} {one.at}" for one in row.devices) for row in rows]
    table = {
        "name": np.array([row.name for row in rows], object),
        "kind": np.array([*["option"] * singles, "best", "baseline"], object),
        "feasible": np.array([row.status == "feasible" for row in rows]),
        "devices": np.array(sites, object),
        "size_mva": sizes("size_mva"),
        "size_mwh": sizes("size_mwh"),
        "objective": figures(rows, "objective"),
        **{key: figures([row.economics for row in rows], key) for key in _MONEY},
    }
    if any(years := [row.year for row in rows]):
        table |= {key: figures(years, key) for key in Totals.model_fields}
    return table

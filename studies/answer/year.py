"""The scenarios taken together: their dispatch, their congestion, and the sums of a year."""

from collections.abc import Sequence

import numpy as np

from ...data.derived.sites import site_name
from ...data.formats.text_records import distinct
from ...data.network import Floats, Ints
from ...data.plan import stores_in
from ...data.study import Study
from ..investment.layouts import Layout, hours_of
from ..operation.representative import total_load
from ..operation.scenario_table import ScenarioTable
from ..operation.year_table import YearTable
from ..results.records.year import Commitment, CongestedBranch, Totals, UnsolvedRow, Year
from ..results.state_names import scenario_names
from ..results.tables import Table, rows_of, spread

_MOST_BRANCHES = 10
_NO_MW = 1e-5  # an interior point never quite reaches a bound
_NOT_MODELLED = (
    "Each row is committed alone: start-up costs and minimum up and down times are not modelled."
)
_RELAXATION = (
    "Units may be on by a share. That is a relaxation, so whole units cost as much or more."
)


def commitment_record(study: Study) -> Commitment:
    rule, units = study.commitment
    note = _NOT_MODELLED if rule == "whole" else f"{_RELAXATION} {_NOT_MODELLED}"
    return Commitment(rule=rule, units=len(units), is_relaxation=rule == "shares", note=note)


def in_time_order(study: Study, table: Table) -> Table:
    """Sorts a table that has a row for each scenario, if those have times."""
    profile = study.planning.profile
    if profile is None or profile.starts is None:
        return table
    return rows_of(table, np.argsort(profile.starts, kind="stable"))


def operation_columns(study: Study, table: ScenarioTable) -> Table:
    """The MW that are unserved and curtailed, and the units on, in the table's scenarios."""
    columns = {"unserved": table.terms.get("unserved", np.zeros(len(table.scenarios)))}
    if table.year:
        columns["curtailed_mw"] = _curtailed_mw(study, table.scenarios, table.year)
        columns["units_on"] = table.year.units_on
    return columns


def storage_columns(study: Study, layout: Layout) -> Table:
    """The MW that each store gives in each row, and the MWh that it holds at the row's end."""
    columns = {}
    year = layout.table.year
    for number, (slot, device) in enumerate(stores_in(study, layout.sites).items()):
        assert year and year.stored is not None, "every day with a store has been judged whole"
        name = f"{device.kind}_{site_name(study.network, device, layout.sites[slot])}"
        mw, above_half = year.stored[:, number].T
        columns[f"{name}_mw"] = mw
        columns[f"{name}_mwh"] = layout.table.sizes[slot][1] / 2 + above_half
    return columns


def _curtailed_mw(study: Study, scenarios: Ints, year: YearTable) -> Floats:
    if not (profile := study.planning.profile):
        return np.zeros(len(scenarios))
    spare = profile.max_mw[scenarios] - year.mw[:, profile.generators]
    return spare.sum(axis=1, where=spare > _NO_MW)


def _unit_titles(study: Study) -> dict[int, str]:
    """What dispatch.csv calls each unit in service."""
    network = study.network
    units = np.flatnonzero(network.unit_on).tolist()
    places = [network.unit_place(k) for k in units]
    names = [network.unit_name(k) or place for k, place in zip(units, places, strict=True)]
    return dict(zip(units, distinct(["scenario", *names], ["row", *places])[1:], strict=True))


def dispatch_columns(study: Study, scenarios: Ints, year: YearTable) -> Table:
    """The columns of dispatch.csv."""
    names = np.array(scenario_names(study), object)
    mw = year.mw.round(6) + 0.0  # further digits are noise, and would triple the file
    units = {
        title: spread(len(names), scenarios, mw[:, k]) for k, title in _unit_titles(study).items()
    }
    return in_time_order(study, {"scenario": names, **units})


def congestion_columns(study: Study, year: YearTable, without_devices: YearTable | None) -> Table:
    """The columns of congestion.csv: each branch that is ever at its rating, the dearest first."""
    network = study.network
    figures = _by_branch(study, year)
    if without_devices:
        before = _by_branch(study, without_devices)
        figures |= {f"{name}_without_devices": column for name, column in before.items()}
    hours = figures["hours"] + figures.get("hours_without_devices", 0.0)
    cost = np.maximum(figures["cost"], figures.get("cost_without_devices", 0.0))
    order = np.lexsort((-hours, -cost))
    table = {
        "branch": np.arange(len(network.branches)) + 1,
        "from_bus": network.branches.from_bus,
        "to_bus": network.branches.to_bus,
    }
    return rows_of(table | figures, order[hours[order] > 0])


def _by_branch(study: Study, year: YearTable) -> Table:
    """Each branch's hours at its rating, and their cost."""
    hours = hours_of(study)
    count = len(study.network.branches)
    rows = year.congestion

    def hours_in(rows: Table) -> Floats:
        """Several states of a scenario count once."""
        scenario, branch = np.divmod(np.unique(rows["scenario"] * count + rows["branch"]), count)
        return np.bincount(branch, hours[scenario], count).astype(float)

    cost = np.bincount(rows["branch"], hours[rows["scenario"]] * rows["cost"], count)
    columns = {"hours": hours_in(rows), "cost": cost.astype(float)}
    if study.security.outages:
        columns["hours_after_outages"] = hours_in(rows_of(rows, rows["is_after_outage"]))
    return columns


def year_record(
    study: Study,
    best: Layout,
    baseline: Layout | None,
    congestion: Table,
    unsolved: Sequence[UnsolvedRow],
) -> Year:
    """The sums over a profile's rows. `congestion` has the columns of congestion.csv."""
    profile = study.planning.profile
    assert profile is not None
    rows = best.table.scenarios
    hours = profile.hours[rows]
    return Year(
        **_totals(study, best.table).given(),
        start=profile.first_time or None,
        hours=hours.sum(),
        load_mwh=np.dot(hours, total_load(study.network, profile)[rows]),
        available_mwh=hours @ profile.max_mw[rows].sum(axis=1),
        without_devices=_totals(study, baseline.table) if baseline else None,
        congestion=_dearest(study, congestion),
        unsolved=list(unsolved),
        fuels=_fuels(study),
    )


def _totals(study: Study, table: ScenarioTable) -> Totals:
    assert table.year is not None
    hours = hours_of(study)
    columns = operation_columns(study, table)
    in_rows = hours[table.scenarios]
    return Totals(
        fuel_cost=np.dot(in_rows, table.terms["fuel_cost"]) if study.has_costs else None,
        curtailed_mwh=np.dot(in_rows, columns["curtailed_mw"]),
        loss_mwh=np.dot(in_rows, table.terms["loss"]),
        unserved_mwh=np.dot(in_rows, columns["unserved"]),
        congested_hours=hours[np.unique(table.year.congestion["scenario"])].sum(),
    )


def _dearest(study: Study, congestion: Table) -> list[CongestedBranch]:
    keys = [name for name in CongestedBranch.model_fields if name in congestion]
    return [
        CongestedBranch(
            at=study.network.branch_label(row - 1), **{key: congestion[key][k] for key in keys}
        )
        for k, row in enumerate(congestion["branch"][:_MOST_BRANCHES].tolist())
    ]


def _fuels(study: Study) -> dict[str, list[str]]:
    """The units' titles by fuel. Where the case gives none, by the kind of each unit's table."""
    profile = study.planning.profile
    assert profile is not None
    fuels = dict.fromkeys(profile.generators.tolist(), "curtailable")
    fuels |= dict.fromkeys(profile.mw.items.tolist() if profile.mw else (), "scheduled")
    fuels |= {k: fuel for k, fuel in enumerate(study.network.unit_fuels) if fuel}
    titles: dict[str, list[str]] = {}
    for k, title in _unit_titles(study).items():
        titles.setdefault(fuels.get(k, "dispatched"), []).append(title)
    return titles

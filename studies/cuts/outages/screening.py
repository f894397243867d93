"""Contingency screening: runs outages at one base case, and keeps the limits that matter."""

from collections.abc import Mapping, Sequence

import numpy as np

from ....data.derived.ratings import loading
from ....data.network import Floats
from ....data.security.quantities import Action
from ....solvers.flow.limits import TOLERANCE
from ....solvers.flow.response.results import OutageFlows
from ...results.tables import Table, rows_of, stacked
from ..limits.entries import FLOW, NO_FLOW, VOLTAGE, LimitEntries, joined
from .analysis import OutageAnalysis
from .corrective_action import Corrector, shed_mw
from .records import Actions, LimitName, Screening

NEAREST = 10  # outages that are kept for a limit that they do not break


def packed(actions: Mapping[int, Action]) -> Actions:
    """The actions as sorted arrays, which a job or a checkpoint can hold."""
    rows = []
    for outage, action in sorted(actions.items()):
        if controls := sorted(action):
            values = [action[number] for number in controls]
            rows.append((outage, np.array(controls, np.int64), np.array(values)))
    return tuple(rows)


def unpacked(actions: Actions) -> dict[int, Action]:
    return {
        outage: dict(zip(controls.tolist(), values.tolist(), strict=True))
        for outage, controls, values in actions
    }


def screen(
    analysis: OutageAnalysis,
    outages: Sequence[int],
    corrector: Corrector | None = None,
    suggested: Actions = (),
) -> Screening:
    """Runs the outages. With a corrector, it acts on those that cost something."""
    monitored = analysis.monitored
    suggestions = unpacked(suggested)
    states = []
    entries = []
    actions = {}
    for flows in analysis.engine.run(outages):
        near = monitored.entries(flows, {})
        to_correct = corrector.worth_correcting(near).tolist() if corrector else []
        is_final = ~np.isin(flows.outages, to_correct)
        states.append(rows_of(_figures(analysis, flows, {}, near), is_final))
        entries.append(_worth_keeping(near.take(~np.isin(near.outage, to_correct))))
        for outage in to_correct:
            assert corrector is not None
            best = corrector.best_action(outage, suggestions.get(outage, {}))
            # The limits that force it to shed need cuts, even if the base case is at them too.
            sheds = shed_mw(analysis, best.flows, best.action) > 0
            corrected = monitored.entries(best.flows, best.action, every=sheds)
            states.append(_figures(analysis, best.flows, best.action, corrected))
            entries.append(corrected)
            actions[outage] = best.action
    kept = _joined_entries(entries)
    names = []
    for limit in np.unique(kept.limit[(kept.excess > 0) & (kept.limit != NO_FLOW)]).tolist():
        label, item = monitored.label(limit)
        names.append(LimitName(limit, *label, item))
    return Screening(
        stacked(states, "outage"), kept, tuple(names), packed(actions), monitored.intact_excess
    )


def merged(parts: Sequence[Screening]) -> Screening:
    """Joins the screenings of different outages at one base case."""
    names = {name for part in parts for name in part.names}
    actions = [action for part in parts for action in part.actions]
    return Screening(
        stacked([part.states for part in parts], "outage"),
        _joined_entries([part.entries for part in parts]),
        tuple(sorted(names)),
        tuple(sorted(actions, key=lambda action: action[0])),
        parts[0].intact_excess,
    )


def _figures(
    analysis: OutageAnalysis, flows: OutageFlows, action: Action, entries: LimitEntries
) -> Table:
    """The columns of `Screening.states`, with a row for each flow."""
    network = analysis.engine.study.network
    count = len(flows.outages)
    voltage = np.abs(flows.voltage)
    generated = np.where(network.is_terminal, 0.0, analysis.engine.before.pg[0])
    factor = flows.setup.circuit.rating_factor
    percent = loading(network, flows.s_from, flows.s_to, flows.voltage, factor, 100.0)
    has_ratings = np.isfinite(network.rating[network.branch_on]).any()
    outages = np.array(flows.outages, np.int64)
    row_of_entry = np.argsort(outages)[np.searchsorted(np.sort(outages), entries.outage)]

    def total_excess(kind: int) -> Floats:
        is_broken = (entries.kind == kind) & (entries.excess > TOLERANCE)
        return np.bincount(row_of_entry, np.where(is_broken, entries.excess, 0.0), count)

    if_solved = {
        "max_loading": percent.max(axis=1, initial=0) if has_ratings else np.nan,
        "min_voltage": np.where(voltage > 0, voltage, np.inf).min(axis=1),
        "max_voltage": voltage.max(axis=1),
        "overload_mva": network.base_mva * total_excess(FLOW),
        "voltage_excess": total_excess(VOLTAGE),
    }
    return {
        "outage": outages,
        "cause": np.array([flows.cause(k) for k in range(count)], object),
        **{name: np.where(flows.is_solved, column, np.nan) for name, column in if_solved.items()},
        "lost_load_mw": flows.is_dark @ network.buses.pd,
        "lost_generation_mw": flows.is_dark[:, network.generator_index] @ generated,
        "shed_mw": np.full(count, shed_mw(analysis, flows, action)),
        **_device_figures(analysis, flows),
    }


def _device_figures(analysis: OutageAnalysis, flows: OutageFlows) -> Table:
    count = len(flows.outages)
    devices = analysis.devices
    intact = analysis.monitored.intact
    converters = max((device.powers(intact).shape[1] for device in devices), default=0)
    sizes = np.zeros((count, len(devices), converters))
    at_rating = np.zeros((count, len(devices)), bool)
    for k, device in enumerate(devices):
        if device.is_in(flows).any():
            mva = analysis.engine.study.network.base_mva * np.abs(device.powers(flows))
            sizes[:, k, : mva.shape[1]] = mva
            at_rating[:, k] = device.at_rating(flows)
    return {"sizes": sizes, "at_rating": at_rating}


def _worth_keeping(entries: LimitEntries) -> LimitEntries:
    """All the broken limits, all that are near a rating, and the nearest outages of the others."""
    return entries.take((entries.excess > 0) | (entries.kind == FLOW) | (entries.ranks() < NEAREST))


def _joined_entries(parts: Sequence[LimitEntries]) -> LimitEntries:
    entries = _worth_keeping(joined(parts))
    return entries.take(np.lexsort((entries.limit, entries.outage)))

"""Runs outages at one operating point, and keeps their figures and the limits that matter."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ....data.derived.ratings import loading
from ....data.network import Floats, Ints
from ....data.security.quantities import Action
from ....solvers.flow.limits import TOLERANCE
from ....solvers.flow.response.results import OutageFlows
from ..limits.monitored import (
    FLOW,
    KINDS,
    NO_FLOW,
    VOLTAGE,
    LimitEntries,
    joined,
    ranks_by_limit,
    rows_of,
)
from .analysis import OutageAnalysis
from .corrective_action import Corrector, shed_mw

NEAREST = 10  # outages that are kept for a limit that they do not break

Actions = tuple[tuple[int, Ints, Floats], ...]  # an outage, and its levers with their values


class LimitName(NamedTuple):
    limit: int
    kind: str
    where: str
    unit: str
    item: int  # the index of its branch or bus, or −1


class Screening(NamedTuple):
    """Some outages of one scenario, in the order of their numbers."""

    # Columns: outage, cause (of there being no flow), max_loading, min_voltage, max_voltage,
    # overload_mva, voltage_excess, lost_load_mw, lost_generation_mw, shed_mw; and
    # sizes [outage, device, converter] in MVA, and at_rating [outage, device].
    states: Mapping[str, Any]
    entries: LimitEntries
    names: tuple[LimitName, ...]  # of the limits that are broken
    actions: Actions
    intact_excess: Floats  # as the watchlist has it


def packed(actions: Mapping[int, Action]) -> Actions:
    ordered = ((k, dict(sorted(action.items()))) for k, action in sorted(actions.items()) if action)
    return tuple(
        (k, np.array(list(own), np.int64), np.array(list(own.values()))) for k, own in ordered
    )


def unpacked(actions: Actions) -> dict[int, Action]:
    return {k: dict(zip(at.tolist(), values.tolist(), strict=True)) for k, at, values in actions}


def screen(
    analysis: OutageAnalysis,
    outages: Sequence[int],
    corrector: Corrector | None = None,
    suggested: Actions = (),
) -> Screening:
    """With a corrector, whatever the scene allows is done about the outages that cost something."""
    states = []
    entries = []
    actions = {}
    for flows, action, found, rows in _outcomes(analysis, outages, corrector, unpacked(suggested)):
        states.append(
            {k: column[rows] for k, column in _figures(analysis, flows, action, found).items()}
        )
        entries.append(_worth_keeping(rows_of(found, np.isin(found.outage, states[-1]["outage"]))))
        if action:
            actions[flows.outages[0]] = action
    every = _in_order(joined(entries))
    names = []
    for limit in np.unique(every.limit[(every.excess > 0) & (every.limit != NO_FLOW)]).tolist():
        name, item = analysis.monitored.name(limit)
        names.append(LimitName(limit, *name, item))
    intact = analysis.monitored.intact_excess
    return Screening(_sorted(states), every, tuple(names), packed(actions), intact)


def _outcomes(
    analysis: OutageAnalysis,
    outages: Sequence[int],
    corrector: Corrector | None,
    suggested: Mapping[int, Action],
) -> Iterator[tuple[OutageFlows, Action, LimitEntries, Any]]:
    """Flows, the action taken in them, their entries, and which of the flows stand."""
    for flows in analysis.engine.run(outages):
        entries = analysis.monitored.entries(flows, {})
        if corrector is None:
            yield flows, {}, entries, slice(None)
            continue
        pressing = corrector.pressing(entries)
        yield flows, {}, entries, ~np.isin(flows.outages, pressing)
        for outage in pressing.tolist():
            best = corrector(outage, suggested.get(outage, {}))
            yield (
                best.flows,
                best.action,
                analysis.monitored.entries(best.flows, best.action),
                slice(None),
            )


def _figures(
    analysis: OutageAnalysis, flows: OutageFlows, action: Action, entries: LimitEntries
) -> dict[str, Any]:
    network = analysis.engine.study.network
    before = analysis.engine.before
    count = len(flows.outages)
    size = np.abs(flows.voltage)
    generated = before.pg[0] * ~network.is_terminal
    share = loading(network, flows.s_from, flows.s_to, flows.voltage, 100.0).max(axis=1, initial=0)
    outages = np.array(flows.outages, np.int64)
    member = np.argsort(outages)[np.searchsorted(np.sort(outages), entries.outage)]

    def total(kind: int) -> Floats:
        is_broken = (entries.limit % KINDS == kind) & (entries.excess > TOLERANCE)
        return np.bincount(member, entries.excess * is_broken, count)

    solved = {
        "max_loading": share if np.isfinite(network.rating[network.branch_on]).any() else np.nan,
        "min_voltage": np.where(size > 0, size, np.inf).min(axis=1),
        "max_voltage": size.max(axis=1),
        "overload_mva": network.base_mva * total(FLOW),
        "voltage_excess": total(VOLTAGE),
    }
    return {
        "outage": outages,
        "cause": np.array([flows.cause(k) for k in range(count)], object),
        **{name: np.where(flows.is_solved, column, np.nan) for name, column in solved.items()},
        "lost_load_mw": flows.is_dark @ network.buses.pd,
        "lost_generation_mw": flows.is_dark[:, network.generator_index] @ generated,
        "shed_mw": np.full(count, shed_mw(analysis, flows, action)),
        **_device_figures(analysis, flows),
    }


def _device_figures(analysis: OutageAnalysis, flows: OutageFlows) -> dict[str, Any]:
    count = len(flows.outages)
    base = analysis.engine.study.network.base_mva
    converters = max(
        (own.powers(analysis.monitored.intact).shape[1] for own in analysis.devices), default=0
    )
    sizes = np.zeros((count, len(analysis.devices), converters))
    at_rating = np.zeros((count, len(analysis.devices)), bool)
    for k, device in enumerate(analysis.devices):
        if device.is_in(flows).any():
            powers = device.powers(flows)
            sizes[:, k, : powers.shape[1]] = base * np.abs(powers)
            at_rating[:, k] = device.at_rating(flows)
    return {"sizes": sizes, "at_rating": at_rating}


def _worth_keeping(entries: LimitEntries) -> LimitEntries:
    """All the broken limits, the nearest outages of the others, and all that are near a rating."""
    is_kept = (entries.excess > 0) | (entries.limit % KINDS == FLOW)
    return rows_of(entries, is_kept | (ranks_by_limit(entries) < NEAREST))


def _in_order(entries: LimitEntries) -> LimitEntries:
    entries = _worth_keeping(entries)
    return rows_of(entries, np.lexsort((entries.limit, entries.outage)))


def _sorted(parts: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    columns = {name: np.concatenate([own[name] for own in parts]) for name in parts[0]}
    order = np.argsort(columns["outage"])
    return {name: column[order] for name, column in columns.items()}


def merged(parts: Sequence[Screening]) -> Screening:
    """Of different outages at one operating point."""
    names = {name.limit: name for own in parts for name in own.names}
    return Screening(
        _sorted([own.states for own in parts]),
        _in_order(joined([own.entries for own in parts])),
        tuple(names[limit] for limit in sorted(names)),
        tuple(
            sorted((taken for own in parts for taken in own.actions), key=lambda taken: taken[0])
        ),
        parts[0].intact_excess,
    )

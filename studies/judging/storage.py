"""Follows the energy in a store through a day, from the power flows of its rows."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from ...data.derived.economics import is_sized
from ...data.derived.sites import site_name
from ...data.device import Storage
from ...data.limit_kinds import LimitKind
from ...data.plan import groups_of
from ...data.study import Study
from ...solvers.flow.limits import TOLERANCE, Breach
from ...solvers.flow.sizes import given_to_bus
from .verify import Stored, Verdict


def with_store(
    study: Study,
    slot: int,
    site: int,
    hours: Sequence[float],
    day: Sequence[Verdict],
    claimed_mwh: Sequence[float],
) -> list[Verdict]:
    """The verdicts on one day's rows, with a store's energy in each and the limits that it breaks.

    Each verdict must have its operating point. `claimed_mwh` is what the optimiser has the store
    hold above half full, at the end of each row.
    """
    group = groups_of(study)[slot]
    device = group.device
    assert isinstance(device, Storage)
    base = study.network.base_mva
    seen = device.site(study.network, site)
    where = f"{device.kind} at {site_name(study.network, device, site)}"
    judged = []
    mwh = 0.0
    for row, (length, verdict, claimed) in enumerate(zip(hours, day, claimed_mwh, strict=True), 1):
        point = verdict.operating_point
        assert point is not None
        settings = point.devices[slot] or {}
        supplied = given_to_bus(device.equivalent(settings, seen), abs(point.buses[site])).real
        mwh += base * length * device.measure_filling(supplied, seen)
        size_mwh = 2 * abs(mwh) if is_sized(study, group, 1) else device.mwh
        sizes = list(verdict.sizes)
        if not is_sized(study, group, 0):
            sizes[slot] = (device.mw,)
        broken = [
            breach
            for breach in _limits(where, device.mwh, mwh, claimed, ends_day=row == len(day))
            if not breach.amount <= TOLERANCE * base
        ]
        judged.append(
            replace(
                verdict,
                violations=(*verdict.violations, *broken),
                excess=max([verdict.excess, *(breach.amount / base for breach in broken)]),
                sizes=tuple(sizes),
                stores=(*verdict.stores, Stored(slot, base * supplied, mwh, size_mwh)),
            )
        )
    return judged


def _limits(
    where: str, capacity: float, mwh: float, claimed: float, ends_day: bool
) -> Iterator[Breach]:
    """The energy in a store, beside each value that it must have or the nearest that it may."""
    held = capacity / 2 + mwh
    allowed = capacity / 2 if ends_day else min(max(held, 0.0), capacity)
    yield Breach(LimitKind.STORED_ENERGY, where, held, allowed, "MWh")
    yield Breach("gap to the optimiser's stored energy", where, mwh - claimed, 0.0, "MWh")

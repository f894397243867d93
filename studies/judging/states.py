"""Holds each state of a study to the power flow, and to the state that it follows."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from ...data.derived.ratings import loading
from ...data.derived.sites import site_name
from ...data.derived.states import (
    after_outage,
    holds_voltage_after,
    in_emergency,
    in_scenario,
    keeps_mvar,
    mw_reach,
    serving,
    slack_units_after,
)
from ...data.device import per_unit, unit_of
from ...data.limit_kinds import LimitKind
from ...data.network import Bools, Floats
from ...data.plan import ABSENT, NOTHING_LOST, Plan, Sizes, devices_of, groups_of
from ...data.planning import Outage
from ...data.settings import OperatingPoint, Placed, Settings
from ...data.study import Study
from ...solvers.flow.controls.mvar_limits import run_flow_within_mvar_limits
from ...solvers.flow.limits import TOLERANCE, Breach, ratings_reached
from ...solvers.flow.single import NoFlow, run_flow
from ...solvers.flow.sizes import device_sizes
from ...solvers.flow.solved import SolvedFlow, with_slack_on
from .verify import Verdict, extremes, verdict_on

_TIGHT = 0.85  # of a rating
_UNCHOSEN = (LimitKind.PROHIBITED_ZONE, LimitKind.TAP_STEP, LimitKind.CAPACITOR_STEP)


class StateJudge:
    """For one scenario under one plan. A relaxed plan is not held to steps and zones.

    If it is `free`, every control may be chosen anew after an outage.
    """

    def __init__(
        self, study: Study, scenario: int, plan: Plan, relaxed: bool = False, free: bool = False
    ) -> None:
        self._whole = study
        self._sites = plan.sites
        self._relaxed = relaxed
        self._free = free
        self.study = in_scenario(study, study.planning.scenarios[scenario])

    @cached_property
    def emergency(self) -> Study:
        return in_emergency(self.study, self._whole.security)

    @cached_property
    def keeps_mvar(self) -> Bools:
        """The units at load buses, whose Mvar after an outage is what it was before."""
        return keeps_mvar(self.study.network)

    def state(self, outage: int, operating_point: OperatingPoint) -> Study:
        """With the equipment, loads and limits of that state."""
        study = self.study
        if outage != NOTHING_LOST:
            degrees = np.angle(operating_point.buses, deg=True)
            study = after_outage(self.emergency, self._lost(outage), degrees)
        if operating_point.shed is None and operating_point.load_factor == 1:
            return study
        return serving(study, operating_point.load_factor * (1 - self._shed(operating_point)))

    def verdict(
        self, outage: int, operating_point: OperatingPoint, claimed: bool = True
    ) -> Verdict:
        """If they are not `claimed`, the operation's voltages only start the power flow."""
        study = self.state(outage, operating_point)
        settings = self._settings(outage, operating_point)
        try:
            flow = run_flow(study, settings, operating_point.buses)
        except NoFlow as reason:
            return Verdict(outage, cause=str(reason))
        if (lost := self._lost(outage)).generators:
            flow = with_slack_on(study.network, slack_units_after(self.study.network, lost), flow)
        verdict = verdict_on(study, flow, operating_point.buses if claimed else None)
        return replace(verdict, outage=outage)

    def yielding(
        self, outage: int, operating_point: OperatingPoint, flow: SolvedFlow
    ) -> OperatingPoint:
        """With the voltages of the units that pass an Mvar limit in `flow` moved to meet it."""
        study = self.state(outage, operating_point)
        settings = self._settings(outage, operating_point)
        try:
            buses = run_flow_within_mvar_limits(study, settings, flow).voltage[0]
        except NoFlow:
            return operating_point
        return operating_point._replace(
            voltage=np.abs(buses[study.network.generator_index]), buses=buses
        )

    def summary(
        self, verdict: Verdict, given: OperatingPoint, before: OperatingPoint | None
    ) -> Verdict:
        """The verdict on the `given` point, with figures in place of its flow.

        `before` is the scenario's own point, for a state after an outage. Controls that have moved
        too far from it are violations too. The worst violation comes first.
        """
        if (flow := verdict.flow) is None:
            return verdict
        outage = verdict.outage
        network = (self.study if outage == NOTHING_LOST else self.emergency).network
        point = given._replace(
            mw=flow.pg[0],
            voltage=np.abs(flow.voltage[0, network.generator_index]),
            mvar=flow.qg[0],
            devices=self._live(outage, given),
            buses=flow.voltage[0],
        )
        broken = [b for b in verdict.violations if not (self._relaxed and b.kind in _UNCHOSEN)]
        broken += self._unshed(point, allowed=before is not None)
        if before is not None:
            broken += self.moves(outage, point, before)
        broken.sort(key=self._excess, reverse=True)
        max_loading, min_voltage, max_voltage = extremes(network, flow)
        shares = loading(network, flow.s_from[0], flow.s_to[0], flow.voltage[0])
        live = [slot for slot, settings in enumerate(point.devices) if settings is not None]
        sizes = dict(zip(live, device_sizes(self.study, flow), strict=True))
        readings = zip(live, flow.readings, strict=True)
        return Verdict(
            outage,
            tuple(broken),
            operating_point=point,
            excess=self._excess(broken[0]) if broken else 0.0,
            max_loading=max_loading,
            min_voltage=min_voltage,
            max_voltage=max_voltage,
            shed_mw=float(network.buses.pd @ self._shed(point) * point.load_factor),
            sizes=tuple(sizes.get(slot, ()) for slot in range(len(point.devices))),
            tight=tuple(np.flatnonzero(shares > _TIGHT).tolist()),
            at_rating=tuple(k for k, read in readings if ratings_reached(read, network.base_mva)),
        )

    def moves(self, outage: int, after: OperatingPoint, before: OperatingPoint) -> Iterator[Breach]:
        """The controls that have moved further than they may."""
        study = self.study
        lost = self._lost(outage)
        corrective = self._whole.security.corrective
        network = study.network
        remains = study.network.generator_on.copy()
        remains[list(lost.generators)] = False
        change = np.abs(after.mw - before.mw)
        reach = mw_reach(self._whole, network, lost)
        for k in np.flatnonzero(
            remains & ~(change <= reach + TOLERANCE * network.base_mva)
        ).tolist():
            yield Breach("redispatch", network.describe_generator(k), change[k], reach[k], "MW")
        if "voltages" not in corrective:
            holding = remains & holds_voltage_after(network, lost)[network.generator_index]
            for k in np.flatnonzero(holding & _differ(after.voltage, before.voltage)).tolist():
                where = network.describe_generator(k)
                yield Breach("held voltage", where, after.voltage[k], before.voltage[k], "p.u.")
        if "taps" not in corrective:
            for k in np.flatnonzero(_differ(after.taps, before.taps)).tolist():
                where = network.describe_branch(study.taps[k].index)
                yield Breach("held tap", where, after.taps[k], before.taps[k], "p.u.")
        if "capacitors" not in corrective:
            now, then = after.capacitors, before.capacitors
            for k in np.flatnonzero(
                _differ(now / network.base_mva, then / network.base_mva)
            ).tolist():
                where = f"bus {network.buses.number[study.capacitors[k].index]}"
                yield Breach("held capacitor", where, now[k], then[k], "Mvar")
        if not abs(after.load_factor - before.load_factor) <= TOLERANCE:
            yield Breach("load factor", "every load", after.load_factor, before.load_factor, "")
        if not self._free:
            moved = _differ(after.mvar / network.base_mva, before.mvar / network.base_mva)
            for k in np.flatnonzero(remains & self.keeps_mvar & moved).tolist():
                where = network.describe_generator(k)
                yield Breach("held reactive output", where, after.mvar[k], before.mvar[k], "Mvar")
            yield from self._device_moves(after, before)

    def beyond(self, needed: Sizes, sizes: Sizes) -> list[Breach]:
        """The devices that would have to be larger than they are."""
        network = self.study.network
        found = []
        for device, site, own, most in zip(
            devices_of(self._whole), self._sites, needed, sizes, strict=False
        ):
            for mva, size in zip(own, most, strict=False):
                if not mva <= size + TOLERANCE * network.base_mva:
                    where = f"{device.kind} at {site_name(network, device, site)}"
                    found.append(Breach(LimitKind.SIZE, where, mva, size, "MVA"))
        return found

    def _device_moves(self, after: OperatingPoint, before: OperatingPoint) -> Iterator[Breach]:
        """The settings that have moved, of the devices that do not respond."""
        network = self.study.network
        for group, site, now, then in zip(
            groups_of(self._whole), self._sites, after.devices, before.devices, strict=False
        ):
            if group.responds or now is None or then is None:
                continue
            where = f"{group.device.kind} at {site_name(network, group.device, site)}"
            for name, held in then.items():
                unit = unit_of(name)
                if not abs(now[name] - held) <= TOLERANCE * per_unit(unit, network.base_mva):
                    yield Breach(f"held {name}", where, now[name], held, unit)

    def _lost(self, outage: int) -> Outage:
        return self._whole.security.lost_in(outage)

    def _excess(self, breach: Breach) -> float:
        amount = breach.amount / per_unit(breach.unit, self.study.network.base_mva)
        return np.inf if np.isnan(amount) else amount

    def _shed(self, operating_point: OperatingPoint) -> Floats:
        return (
            np.zeros(len(operating_point.buses))
            if operating_point.shed is None
            else operating_point.shed
        )

    def _unshed(self, operating_point: OperatingPoint, allowed: bool) -> Iterator[Breach]:
        """Loads that are not served as the study demands."""
        buses = self.study.network.buses
        shed = self._shed(operating_point)
        whole = self._whole
        most = (buses.pd > 0) * float(allowed and whole.weighs("shedding"))
        for k in np.flatnonzero(~((shed >= 0) & (shed <= most))):
            limit = most[k] if shed[k] > 0 else 0.0
            yield Breach("share shed", f"bus {buses.number[k]}", shed[k], limit, "")
        if operating_point.load_factor != 1 and not whole.weighs("loadability"):
            yield Breach("load factor", "every load", operating_point.load_factor, 1.0, "")

    def _live(
        self, outage: int, operating_point: OperatingPoint
    ) -> tuple[dict[str, float] | None, ...]:
        """The settings of each device that is there, and whose line is."""
        on = self.study.network.branch_on.copy()
        on[list(self._lost(outage).branches)] = False
        return tuple(
            None if own is None or site == ABSENT or (device.on_line and not on[site]) else {**own}
            for device, site, own in zip(
                devices_of(self._whole), self._sites, operating_point.devices, strict=False
            )
        )

    def _settings(self, outage: int, operating_point: OperatingPoint) -> Settings:
        live = zip(
            devices_of(self._whole), self._sites, self._live(outage, operating_point), strict=False
        )
        devices = tuple(Placed(device, site, own) for device, site, own in live if own is not None)
        mw, voltage, mvar, taps, capacitors = operating_point[:5]
        return Settings(mw, voltage, mvar, taps, capacitors, devices)


def _differ(one: Floats, other: Floats) -> Floats:
    return ~(np.abs(one - other) <= TOLERANCE)

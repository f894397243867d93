"""Holds each state of a study to the power flow, and to the state that it follows."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from ...data.derived.shares import committed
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
from ...data.plan import ABSENT, NOTHING_LOST, Plan, devices_of, groups_of
from ...data.planning import Outage
from ...data.settings import OperatingPoint, Placed, Settings
from ...data.study import Study
from ...models.state_model import StateModel
from ...solvers.flow.controls.mvar_limits import run_flow_within_mvar_limits
from ...solvers.flow.limits import TOLERANCE, Breach, ratings_reached
from ...solvers.flow.single import NoFlow, run_flow
from ...solvers.flow.sizes import device_sizes
from ...solvers.flow.solved import SolvedFlow, with_slack_on
from .verify import Verdict, extremes, per_unit_excess, verdict_on, with_terms, with_user_parts

_TIGHT = 0.85  # of a rating
_DISCRETE = (LimitKind.PROHIBITED_ZONE, LimitKind.TAP_STEP, LimitKind.CAPACITOR_STEP)


class StateJudge:
    """Judges the states of one scenario under one plan.

    A relaxed plan is not held to steps and prohibited zones, and no plan is if `relaxed` is set.
    If it is `free`, units at load buses and all devices may be set anew after an outage.
    """

    def __init__(
        self, study: Study, scenario: int, plan: Plan, relaxed: bool = False, free: bool = False
    ) -> None:
        self.whole_study = study
        self.study = in_scenario(study, study.planning.scenarios[scenario])
        self._plan = plan
        self._relaxed = relaxed or plan.is_relaxed
        self._free = free
        self._base = study.network.base_mva

    @cached_property
    def emergency(self) -> Study:
        """The scenario with the limits that hold after an outage."""
        return in_emergency(self.study, self.whole_study.security)

    @cached_property
    def keeps_mvar(self) -> Bools:
        """The units at load buses, whose Mvar after an outage is what it was before."""
        return keeps_mvar(self.study.network)

    def state(self, outage: int, point: OperatingPoint) -> Study:
        """The study with the equipment, loads and limits of one state."""
        study = self.study
        if outage != NOTHING_LOST:
            degrees = np.angle(point.buses, deg=True)
            study = after_outage(self.emergency, self._lost(outage), degrees)
        if point.on is not None:
            study = committed(study, point.on)
        if point.shed is None and point.load_factor == 1:
            return study
        return serving(study, point.load_factor * (1 - _shed(point)))

    def verdict(self, outage: int, point: OperatingPoint, claimed: bool = True) -> Verdict:
        """Runs the power flow of one state, and holds it to that state's limits.

        It must also give the point's bus voltages, if they are `claimed`. Else they only start it.
        """
        study = self.state(outage, point)
        try:
            flow = run_flow(study, self._settings(outage, point), point.buses)
        except NoFlow as reason:
            return Verdict(outage, cause=str(reason))
        if (lost := self._lost(outage)).generators:
            flow = with_slack_on(study.network, slack_units_after(self.study.network, lost), flow)
        verdict = replace(verdict_on(study, flow, point.buses if claimed else None), outage=outage)
        if outage == NOTHING_LOST and self.study.weighs("unserved"):
            terms = {**verdict.terms, "unserved": self._shed_mw(point)}
            verdict = with_terms(verdict, study, terms)
        return verdict

    def of_model(self, state: StateModel, before: OperatingPoint | None) -> tuple[Verdict, Verdict]:
        """The verdict on the solution that a model holds, users' constraints included.

        It gives both the whole verdict and its `summary`.
        """
        point = state.operating_point(self._plan)
        verdict = with_user_parts(state, self.verdict(state.outage, point))
        return verdict, self.summary(verdict, point, before)

    def within_mvar(self, outage: int, point: OperatingPoint, flow: SolvedFlow) -> OperatingPoint:
        """Moves the voltages of the units that pass an Mvar limit in `flow`, so as to meet it."""
        study = self.state(outage, point)
        try:
            flow = run_flow_within_mvar_limits(study, self._settings(outage, point), flow)
        except NoFlow:
            return point
        buses = flow.voltage[0]
        return point._replace(voltage=np.abs(buses[study.network.generator_index]), buses=buses)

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
        broken = [b for b in verdict.violations if not (self._relaxed and b.kind in _DISCRETE)]
        broken += self._unserved_loads(point, is_after_outage=before is not None)
        broken += self._shares_on(point)
        if before is not None:
            broken += self.moves(outage, point, before)
        broken.sort(key=lambda breach: per_unit_excess(breach, self._base), reverse=True)
        max_loading, min_voltage, max_voltage = extremes(network, flow)
        shares = flow.loading(network)
        live = [slot for slot, settings in enumerate(point.devices) if settings is not None]
        sizes = dict(zip(live, device_sizes(self.study, flow), strict=True))
        readings = zip(live, flow.readings, strict=True)
        return Verdict(
            outage,
            tuple(broken),
            operating_point=point,
            excess=per_unit_excess(broken[0], self._base) if broken else 0.0,
            max_loading=max_loading,
            min_voltage=min_voltage,
            max_voltage=max_voltage,
            shed_mw=0.0 if outage == NOTHING_LOST else self._shed_mw(point),
            sizes=tuple(sizes.get(slot, ()) for slot in range(len(point.devices))),
            tight=tuple(np.flatnonzero(shares > _TIGHT).tolist()),
            at_rating=tuple(k for k, read in readings if ratings_reached(read, self._base)),
        )

    def moves(self, outage: int, after: OperatingPoint, before: OperatingPoint) -> Iterator[Breach]:
        """The controls that have moved further than they may after an outage."""
        study = self.study
        network = study.network
        lost = self._lost(outage)
        corrective = self.whole_study.security.corrective
        remains = network.generator_on.copy()
        remains[list(lost.generators)] = False
        change = np.abs(after.mw - before.mw)
        reach = mw_reach(self.whole_study, network, lost)
        is_within_reach = change <= reach + TOLERANCE * self._base
        for k in np.flatnonzero(remains & ~is_within_reach).tolist():
            yield Breach("redispatch", network.describe_generator(k), change[k], reach[k], "MW")
        if "voltages" not in corrective:
            holding = remains & holds_voltage_after(network, lost)[network.generator_index]
            for k in _changed(after.voltage, before.voltage, holding):
                where = network.describe_generator(k)
                yield Breach("held voltage", where, after.voltage[k], before.voltage[k], "p.u.")
        if "taps" not in corrective:
            for k in _changed(after.taps, before.taps):
                where = network.describe_branch(study.taps[k].index)
                yield Breach("held tap", where, after.taps[k], before.taps[k], "p.u.")
        if "capacitors" not in corrective:
            mvar = after.capacitors
            for k in _changed(mvar / self._base, before.capacitors / self._base):
                where = f"bus {network.buses.number[study.capacitors[k].index]}"
                yield Breach("held capacitor", where, mvar[k], before.capacitors[k], "Mvar")
        if not abs(after.load_factor - before.load_factor) <= TOLERANCE:
            yield Breach("load factor", "every load", after.load_factor, before.load_factor, "")
        if not self._free:
            holding = remains & self.keeps_mvar
            for k in _changed(after.mvar / self._base, before.mvar / self._base, holding):
                where = network.describe_generator(k)
                yield Breach("held reactive output", where, after.mvar[k], before.mvar[k], "Mvar")
            yield from self._device_moves(after, before)

    def _device_moves(self, after: OperatingPoint, before: OperatingPoint) -> Iterator[Breach]:
        """The settings that have moved, of the devices that do not respond."""
        groups = groups_of(self.whole_study)
        devices = zip(groups, self._plan.sites, after.devices, before.devices, strict=False)
        for group, site, now, then in devices:
            if group.responds or now is None or then is None:
                continue
            where = f"{group.device.kind} at {site_name(self.study.network, group.device, site)}"
            for name, held in then.items():
                unit = unit_of(name)
                if not abs(now[name] - held) <= TOLERANCE * per_unit(unit, self._base):
                    yield Breach(f"held {name}", where, now[name], held, unit)

    def _lost(self, outage: int) -> Outage:
        return self.whole_study.security.lost_in(outage)

    def _unserved_loads(self, point: OperatingPoint, is_after_outage: bool) -> Iterator[Breach]:
        """The loads that are not served as the study demands."""
        buses = self.study.network.buses
        shed = _shed(point)
        may_shed = self.whole_study.weighs("shedding" if is_after_outage else "unserved")
        most = np.where(may_shed & (buses.pd > 0), 1.0, 0.0)
        for k in np.flatnonzero(~((shed >= 0) & (shed <= most))):
            limit = most[k] if shed[k] > 0 else 0.0
            yield Breach("share shed", f"bus {buses.number[k]}", shed[k], limit, "")
        if point.load_factor != 1 and not self.whole_study.weighs("loadability"):
            yield Breach("load factor", "every load", point.load_factor, 1.0, "")

    def _shed_mw(self, point: OperatingPoint) -> float:
        return float(self.study.network.buses.pd @ _shed(point) * point.load_factor)

    def _shares_on(self, point: OperatingPoint) -> Iterator[Breach]:
        """The units that are on by a share which the study does not allow."""
        if point.on is None:
            return
        network = self.study.network
        commitment = self.whole_study.commitment
        allowed = np.ones(len(point.on))
        units = list(commitment.units)
        allowed[units] = np.clip(point.on[units], 0, 1)
        if commitment.rule == "whole" and not self._relaxed:
            allowed = allowed.round()
        allowed[list(network.units_off)] = 0.0
        for k in np.flatnonzero(point.on != allowed).tolist():
            yield Breach("share on", network.describe_generator(k), point.on[k], allowed[k], "")

    def _live(self, outage: int, point: OperatingPoint) -> tuple[dict[str, float] | None, ...]:
        """The settings of each device. None for one that is absent, or whose line is out."""
        on = self.study.network.branch_on.copy()
        on[list(self._lost(outage).branches)] = False
        devices = zip(devices_of(self.whole_study), self._plan.sites, point.devices, strict=False)
        return tuple(
            None
            if settings is None or site == ABSENT or (device.on_line and not on[site])
            else dict(settings)
            for device, site, settings in devices
        )

    def _settings(self, outage: int, point: OperatingPoint) -> Settings:
        live = self._live(outage, point)
        slots = zip(devices_of(self.whole_study), self._plan.sites, live, strict=False)
        devices = tuple(Placed(device, k, held) for device, k, held in slots if held is not None)
        return Settings(point.mw, point.voltage, point.mvar, point.taps, point.capacitors, devices)


def _shed(point: OperatingPoint) -> Floats:
    return np.zeros(len(point.buses)) if point.shed is None else point.shed


def _changed(after: Floats, before: Floats, among: Bools | bool = True) -> list[int]:
    """The positions at which values in p.u. differ, or are not numbers."""
    return np.flatnonzero(among & ~(np.abs(after - before) <= TOLERANCE)).tolist()

"""Runs the outages of one operating point."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from ....data.derived.roles import roles_of
from ....data.derived.states import regulating_units, slack_units_after
from ....data.network import Bools, Complexes, Floats
from ....data.planning import Change, Outage, Security
from ....data.security.quantities import Action, Quantities, within
from ....data.settings import Settings
from ....data.study import Study
from ..circuit import build_circuit
from ..solved import SolvedFlow
from .arrays import LINK, NODE, TOUCHED, UNIT, Flows, Losses, Rules, State
from .assembly import UNLIMITED, Assembler, Schedule, scratch_for, structure_of
from .kernel import run_outages
from .results import OutageFlows, Setup

_CHUNK = 2**16  # outages times branches, so that memory stays flat
_NOTHING = Outage("")


class OutageEngine:
    """Solves the power flow after each outage, from `before`: the flow with nothing lost.

    `set_points` go by generator. Without them, each unit holds the voltage that its bus has in
    that flow. `user_variables` counts the variables of users' constraints.
    """

    def __init__(
        self,
        study: Study,
        security: Security,
        before: SolvedFlow,
        set_points: Floats | None = None,
        user_variables: int = 0,
    ) -> None:
        self.study = study
        self.security = security
        self.before = before
        network = study.network
        devices = before.settings.devices
        self.quantities = Quantities(study, [placed.device for placed in devices], user_variables)
        self.assembler = Assembler(network)
        at_units = np.abs(before.voltage[0, network.generator_index])
        self._set_points = at_units if set_points is None else set_points
        self._slack_units = roles_of(network).slack_units
        self._device_lines = {placed.index for placed in devices if placed.device.on_line}
        self._doubled = [int(one.index) for one in devices if one.device.effect == "circuits"]
        is_automatic = not security.is_textbook
        self._rules = Rules(
            within_area=is_automatic and security.pickup_within == "area",
            limits_mvar=is_automatic,
            by_slack=not is_automatic,
        )

    def run(
        self, outages: Sequence[int], actions: Mapping[int, Action] | None = None
    ) -> Iterator[OutageFlows]:
        """Yields the flows after these outages, in batches and in no set order.

        Each outage comes once, and no flow depends on another.
        """
        actions = actions or {}
        together = []
        for k in outages:
            if actions.get(k) or not self._is_plain(self.security.outages[k]):
                yield self.alone(k, actions.get(k))
            else:
                together.append(k)
        size = max(_CHUNK // max(len(self.study.network.branches), 1), 1)
        for first in range(0, len(together), size):
            yield self._flows(self._plain, together[first : first + size])

    def alone(self, outage: int, action: Action | None = None) -> OutageFlows:
        """The flow after one outage, in a batch of its own, as `Sensitivities` needs it."""
        lost = self.security.lost_in(outage)
        if action or not self._is_plain(lost):
            return self._flows(self._setup(lost, action or {}), [outage])
        return self._flows(self._plain, [outage])

    def unlimited(self) -> OutageFlows:
        """The state with nothing lost, in which units hold their voltages whatever it takes."""
        rules = Rules(within_area=False, limits_mvar=False, by_slack=True)
        return self._flows(self._setup(_NOTHING, {}, rules), [-1])

    def within_mvar_limits(self, slack_too: bool, units_too: bool = True) -> OutageFlows:
        """The state with nothing lost, in which the slack takes up the MW.

        Without `slack_too` it is a plain power flow's: the slack bus holds its voltage whatever it
        takes, and a unit at a load bus keeps its Mvar whatever its limits. Without `units_too`
        that goes for every generator, and only terminals are limited.
        """
        rules = Rules(within_area=False, limits_mvar=True, by_slack=True)
        schedule = self._schedule(_NOTHING, {}, by_slack=True)
        if not slack_too:
            network = self.study.network
            roles = roles_of(network)
            at_units = network.generator_index
            is_exempt = schedule.is_slack | (schedule.regulates & roles.slack[at_units])
            if not units_too:
                is_exempt |= network.unit_on & roles.holds_voltage[at_units]
            is_exempt &= schedule.is_slack | ~network.is_terminal
            kept = self.before.output[0] / network.base_mva
            schedule = schedule._replace(
                output=np.where(roles.holds_voltage[at_units], schedule.output, kept),
                regulates=schedule.regulates | is_exempt,
                is_exempt=is_exempt,
            )
        return self._flows(self._setup(_NOTHING, {}, rules, schedule), [-1])

    def halved_by(self, outage: Outage) -> list[int]:
        """The lines with a new circuit, of whose two circuits the outage takes one."""
        network = self.study.network
        if outage.new_circuit is not None:
            return self._doubled[outage.new_circuit :][:1]
        return [
            k
            for k in self._doubled
            if k in outage.branches
            if network.from_index[k] not in outage.buses and network.to_index[k] not in outage.buses
        ]

    def lost_in(self, outage: int) -> Outage:
        """The outage with that number, less the lines that it leaves one circuit of."""
        lost = self.security.lost_in(outage)
        if not (halved := self.halved_by(lost)):
            return lost
        return replace(lost, branches=tuple(k for k in lost.branches if k not in halved))

    def _is_plain(self, outage: Outage) -> bool:
        """Whether the kernel can apply the outage to the grid as that stands."""
        loses_slack = (
            self.security.is_textbook and np.isin(outage.generators, self._slack_units).any()
        )
        takes_device = not self._device_lines.isdisjoint(
            [*outage.branches, *self.halved_by(outage)]
        )
        return outage.only_switches and not loses_slack and not takes_device

    @cached_property
    def would_regulate(self) -> Bools:
        """The units that hold a voltage, or would if the commitment had them on."""
        shares = self.study.shares
        return regulating_units(shares.whole) if shares else self.assembler.regulates

    @cached_property
    def _plain(self) -> Setup:
        return self._setup(_NOTHING, {})

    def _flows(self, setup: Setup, outages: Sequence[int]) -> OutageFlows:
        """Runs the kernel on outages that share one setup."""
        grid = setup.grid
        count = len(outages)
        units = len(grid.units.node)
        flows = Flows(
            status=np.zeros(count, np.int64),
            reached=np.zeros(count),
            voltage=np.zeros((count, len(setup.place)), complex),
            power=np.zeros((count, len(grid.links.on), 2), complex),
            unit_on=np.zeros((count, units), bool),
            output=np.zeros((count, units), complex),
            headroom=np.zeros((count, len(setup.intact.reference), 2)),
        )
        state = State(*(array.copy() for array in setup.intact))
        items = [self._lost_items(k, setup) for k in outages]
        first = np.cumsum([0, *map(len, items)])
        flat = np.array([item for taken in items for item in taken], np.int64).reshape(-1, 2)
        run_outages(grid, setup.intact, Losses(first, flat), state, scratch_for(state), flows)
        return OutageFlows(outages, setup, flows, state)

    def _lost_items(self, number: int, setup: Setup) -> list[tuple[int, int]]:
        """What the kernel is to take out. The outage's other changes are in the setup already."""
        network = self.study.network
        outage = self.lost_in(number)
        items = [(LINK, k) for k in outage.branches] + [(UNIT, k) for k in outage.generators]
        items += [(NODE, setup.place[bus]) for bus in outage.buses]
        halved = self.halved_by(self.security.lost_in(number))
        touched = [ends[k] for k in halved for ends in (network.from_index, network.to_index)]
        if not outage.only_switches:
            touched += [change.item for change in (*outage.load_mw, *outage.load_mvar)]
            touched += [network.generator_index[change.item] for change in outage.unit_mw]
            touched += [*(bus for bus, _, _ in outage.shunts), *outage.capacitors]
        return items + [(TOUCHED, setup.place[bus]) for bus in touched]

    def _setup(
        self,
        outage: Outage,
        action: Action,
        rules: Rules | None = None,
        schedule: Schedule | None = None,
    ) -> Setup:
        """The grid with an outage's changes of load and MW made, and an action taken."""
        rules = rules or self._rules
        schedule = schedule or self._schedule(outage, action, rules.by_slack)
        study, demand = self._study_after(outage, action)
        settings, devices = self._settings_after(outage, action)
        circuit = build_circuit(study, settings)
        chains = (self.before.circuit.chains[k] for k in devices)
        added = [node[0] for chain in chains for node in chain.nodes[1:-1]]
        voltage = np.r_[self.before.voltage[0], self.before.nodes[0, added]]
        grid, intact = self.assembler(circuit, voltage, schedule, rules)
        place = structure_of(circuit).place
        return Setup(study, settings, circuit, devices, demand, place, grid, intact)

    def _study_after(self, outage: Outage, action: Action) -> tuple[Study, Complexes]:
        """The study with the outage's changes of load and shunts, and less the load that is shed.

        Also returns each bus's demand before any is shed.
        """
        network = self.study.network
        buses = network.buses
        demand = changed(buses.pd, outage.load_mw) + 1j * changed(buses.qd, outage.load_mvar)
        served = demand.copy()
        shedding, shares = within(action, self.quantities.shed)
        served[shedding] *= 1 - np.array(shares)
        gs = buses.gs.copy()
        bs = buses.bs.copy()
        for bus, lost_gs, lost_bs in outage.shunts:
            gs[bus] -= lost_gs
            bs[bus] -= lost_bs
        buses = replace(buses, pd=served.real, qd=served.imag, gs=gs, bs=bs)
        return replace(self.study, network=network.with_values(buses)), demand

    def _settings_after(self, outage: Outage, action: Action) -> tuple[Settings, tuple[int, ...]]:
        """The settings with the action taken, and less the devices on lost lines.

        Also returns the places that the remaining devices had before.
        """
        settings = self.before.settings
        numbers = self.quantities
        taps = np.array(settings.taps, float)
        banks = np.array(settings.capacitor_mvar, float)
        moved, ratios = within(action, numbers.tap)
        taps[moved] = ratios
        moved, sizes = within(action, numbers.capacitor)
        banks[moved] = np.multiply(sizes, self.study.network.base_mva)
        if outage.capacitors:
            banks[[bank.index in outage.capacitors for bank in self.study.capacitors]] = 0.0
        values = [dict(placed.settings) for placed in settings.devices]
        for k, value in zip(*within(action, numbers.setting), strict=True):
            device, name, scale = numbers.settings[k]
            values[device][name] = value * scale
        lines = [*outage.branches, *self.halved_by(outage)]
        kept = tuple(
            k
            for k, placed in enumerate(settings.devices)
            if not (placed.device.on_line and placed.index in lines)
        )
        devices = tuple(replace(settings.devices[k], settings=values[k]) for k in kept)
        return replace(settings, taps=taps, capacitor_mvar=banks, devices=devices), kept

    def _schedule(self, outage: Outage, action: Action, by_slack: bool) -> Schedule:
        """What each unit is asked to do after an outage and an action."""
        network = self.study.network
        base = network.base_mva
        units = network.generators
        most = UNLIMITED / base
        is_slack = np.zeros(len(units), bool)
        is_slack[slack_units_after(network, outage) if by_slack else self._slack_units] = True
        is_slack &= network.generator_on
        if by_slack:
            share = is_slack.astype(float)
            limits = np.tile([-most, most], (len(units), 1))
        else:
            limits = np.clip(np.transpose([units.pmin, units.pmax]) / base, -most, most)
            share = np.array(self.security.pickup or np.clip(limits[:, 1], 0, None), float)
            share[network.is_terminal] = 0.0
        mw = changed(self.before.pg[0], outage.unit_mw) / base
        # Redispatch comes on top of what a unit has picked up, and stays within its limits.
        moved, moves = within(action, self.quantities.redispatch)
        span = limits[moved, 1] - limits[moved, 0]
        mw[moved] += moves
        limits[moved, 0] += np.clip(moves, 0, span)
        limits[moved, 1] += np.clip(moves, -span, 0)
        if not by_slack:
            for change in outage.unit_mw:
                share[change.item] = 0.0
                limits[change.item] = (-most, most)
        mvar = np.where(units.qmin == units.qmax, units.qmin, self.before.qg[0]) / base
        return Schedule(
            output=mw + 1j * mvar,
            set_point=self._set_points_after(action),
            share=share / max(share.max(initial=0), 1e-300),
            mw_limits=limits,
            regulates=self.assembler.regulates,
            is_exempt=np.zeros(len(units), bool),
            is_slack=is_slack,
        )

    def _set_points_after(self, action: Action) -> Floats:
        by_bus = np.full(len(self.study.network.buses), np.nan)
        buses, voltages = within(action, self.quantities.vm)
        by_bus[buses] = voltages
        asked = by_bus[self.study.network.generator_index]
        return np.where(np.isnan(asked), self._set_points, asked)


def changed(values: Floats, changes: Sequence[Change]) -> Floats:
    """The values after an outage's changes."""
    after = values.astype(float)
    for item, added, shares in changes:
        after[item] = added + sum(share * values[source] for source, share in shares)
    return after

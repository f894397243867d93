"""The state after an outage. One block serves every outage, as one model serves every plan.

A lost branch is a device that takes its flows to 0, and a lost unit has limits of 0.
"""

from contextlib import ExitStack
from typing import Any

import numpy as np
import pyomo.core as pyo

from ...data.derived.states import holds_voltage_after, in_emergency, keeps_mvar, mw_reach
from ...data.plan import Plan, groups_of
from ...data.planning import Outage
from ...data.settings import OperatingPoint
from ...data.study import Study
from ..blocks import AfterOutage, Block, Indexed, StateBlock, Ties, bounds_of, branch_flows
from ..grid.loads import set_lost_shunts
from ..grid.network import constraints, rows
from ..ports import flow_ports
from ..state_model import Attached, StateModel, Stepped
from ..user.extensions import Extensions
from .held_devices import hold_device, settings_in


class OutageState(StateModel):
    """The state after an outage. Its `study` has the emergency limits, and nothing lost."""

    def __init__(self, whole: Study, scenario: Study, extensions: Extensions) -> None:
        self._whole = whole
        self._security = whole.security
        losable = {k for outage in self._security.outages for k in outage.branches}
        self.block = AfterOutage(name="after")
        self.block.state = m = StateBlock()
        super().__init__(
            m,
            whole,
            in_emergency(scenario, self._security),
            Extensions(extensions.outage_constraints),
            {k for k in losable if scenario.network.branch_on[k]},
        )
        self._openings: dict[int, Block] = {}
        self._reclose = ExitStack()  # puts back the branches that are open
        variables = (*m.tap.values(), *m.capacitor.values())
        self._ranges = [(variable, variable.bounds) for variable in variables]
        stepped_taps = sum(1 for tap in self.study.taps if tap.step)
        self.free_steps: list[Stepped] = []  # the stepped controls that may move after an outage
        if "taps" in self._security.corrective:
            self.free_steps += self.stepped[:stepped_taps]
        if "capacitors" in self._security.corrective:
            self.free_steps += self.stepped[stepped_taps:]

    def lose(self, emergency: Study, outage: int) -> None:
        """Takes an outage's equipment out. Every control is left free, and no device is placed."""
        self.place(())
        self.become(emergency)
        self.outage = outage
        self.lost = self._security.lost_in(outage)
        m = self.m
        network = emergency.network
        self.reset_mw_limits(network.generator_on)
        self._open_branches([k + 1 for k in self.lost.branches if network.branch_on[k]])
        set_lost_shunts(m, network, self.lost.branches)
        limits = np.array([network.generators.qmin, network.generators.qmax]) / network.base_mva
        for row, power in m.qg.items():
            power.bounds = tuple(limits[:, row - 1].tolist())
            if row - 1 in self.lost.generators:
                m.pg[row].bounds = power.bounds = 0.0, 0.0
        for (row, _), limit in (*m.capability.items(), *m.converter_rating.items()):
            _switch(limit, row - 1 not in self.lost.generators)
        for row, balance in m.dc_balance.items():
            _switch(balance, row - 1 not in self.lost.generators)
        for k in np.flatnonzero(network.units_at).tolist():
            buses = network.buses
            m.vm[int(buses.number[k])].bounds = float(buses.vmin[k]), float(buses.vmax[k])
        for variable, bounds in self._ranges:
            variable.bounds = bounds
        m.load_factor.value = 1.0
        m.load_factor.fixed = not self._whole.weighs("loadability")

    def hold(self, plan: Plan, before: OperatingPoint) -> None:
        """Holds the controls and the placed devices to an operating point, as the study does."""
        m = self.m
        network = self.study.network
        reach = mw_reach(self._whole, network, self.lost)
        base = network.base_mva
        for row, power in m.pg.items():
            if np.isfinite(reach[row - 1]):
                ends = (before.mw[row - 1] + reach[row - 1] * np.array([-1, 1])) / base
                power.bounds = tuple(np.clip(ends, *bounds_of(power)).tolist())
        for row in self._keeping_mvar():
            m.qg[row].bounds = (float(before.mvar[row - 1]) / base,) * 2
        voltages = dict(zip(network.buses.number.tolist(), np.abs(before.buses), strict=True))
        values = {
            "voltages": voltages,
            "taps": dict(zip(m.tap, before.taps, strict=True)),
            "capacitors": dict(zip(m.capacitor, before.capacitors / base, strict=True)),
        }
        for kind, variables in self._held().items():
            for key, variable in variables.items():
                variable.bounds = (float(values[kind][key]),) * 2
        m.load_factor.fix(before.load_factor)
        for slot, attached in self._not_responding(plan).items():
            settings = before.devices[slot]
            assert settings is not None, "a device that is live now was live before"
            fractions = {name: (value, 1.0) for name, value in settings.items()}
            hold_device(self, slot, attached, fractions)

    def tie(self, before: StateBlock) -> None:
        """Ties the controls to the variables of its scenario, which must always be the same one.

        A held copy has no bounds of its own. With them, every outage would seem to bind.
        """
        m = self.m
        if self.block.component("ties") is None:
            self.block.ties = self._ties(before)
        ties = self.block.ties
        reach = mw_reach(self._whole, self.study.network, self.lost)
        for row, tie in ties.mw.items():
            _switch(tie, bool(np.isfinite(reach[row - 1])))
            if reach[row - 1] == 0:
                m.pg[row].bounds = None, None
        keeping = self._keeping_mvar()
        for row, tie in ties.mvar.items():
            _switch(tie, row in keeping)
        for row in keeping:
            m.qg[row].bounds = None, None
        held = self._held()
        for variables in held.values():
            for variable in variables.values():
                variable.bounds = None, None
        for bus, tie in ties.voltage.items():
            _switch(tie, bus in held["voltages"])

    def tie_devices(self, plan: Plan, before: StateModel) -> None:
        """Ties the placed devices that do not respond to their settings in its scenario."""
        for slot, attached in self._not_responding(plan).items():
            hold_device(self, slot, attached, settings_in(before, before.by_slot(plan)[slot]))

    def couplings(self) -> list[Any]:
        """The rows through which it bears on the other states."""
        return [*self.block.ties.component_data_objects(pyo.Constraint), *self.device_ties]

    def _not_responding(self, plan: Plan) -> dict[int, Attached]:
        groups = groups_of(self._whole)
        return {k: device for k, device in self.by_slot(plan).items() if not groups[k].responds}

    def _keeping_mvar(self) -> list[int]:
        """The rows of the remaining units at load buses. Other limits pin those with no range."""
        keeping = rows(keeps_mvar(self.study.network))
        return [row for row in keeping if row - 1 not in self.lost.generators]

    def _ties(self, before: StateBlock) -> Ties:
        m = self.m
        ties = Ties(concrete=True)
        network = self.study.network
        reach = (mw_reach(self._whole, network, Outage("")) / network.base_mva).tolist()
        ties.mw = constraints(
            {
                row: (-reach[row - 1], power - before.pg[row], reach[row - 1])
                for row, power in m.pg.items()
                if np.isfinite(reach[row - 1])
            }
        )
        ties.mvar = constraints(
            {row: m.qg[row] - before.qg[row] == 0 for row in rows(keeps_mvar(network))}
        )

        def same(kind: str, after: Indexed, earlier: Indexed, keys: Any) -> Any:
            keys = [] if kind in self._security.corrective else keys
            return constraints({key: after[key] - earlier[key] == 0 for key in keys})

        holding = network.buses.number[network.units_at > 0].tolist()
        ties.voltage = same("voltages", m.vm, before.vm, holding)
        ties.tap = same("taps", m.tap, before.tap, m.tap)
        ties.capacitor = same("capacitors", m.capacitor, before.capacitor, m.capacitor)
        if not before.load_factor.fixed:
            m.load_factor.setlb(None)
            ties.load_factor = pyo.Constraint(expr=m.load_factor - before.load_factor == 0)
        return ties

    def _held(self) -> dict[str, Indexed]:
        """By kind, the variables of the controls, other than power, that may not move."""
        m = self.m
        network = self.study.network
        holding = network.buses.number[holds_voltage_after(network, self.lost)].tolist()
        voltages = {bus: m.vm[bus] for bus in holding}
        kinds: dict[str, Indexed] = {"voltages": voltages, "taps": m.tap, "capacitors": m.capacitor}
        return {kind: kinds[kind] for kind in kinds if kind not in self._security.corrective}

    def _open_branches(self, lost_rows: list[int]) -> None:
        """Holds the flows of these branches at 0, and restores those that were open before."""
        m = self.m
        self._reclose.close()
        for row in lost_rows:
            if row not in self._openings:
                self._openings[row] = block = pyo.Block(concrete=True)
                flows = enumerate(branch_flows(m))
                block.no_flow = constraints({k: flow[row] == 0 for k, flow in flows})
            m.devices.add_component(f"lost_{row}", self._openings[row])
            self._reclose.callback(m.devices.del_component, self._openings[row])
            for ports in flow_ports(m):
                ports[row].unfix()
                self._reclose.callback(ports[row].fix, 0.0)


def _switch(row: Any, on: bool) -> None:
    if on:
        row.activate()
    else:
        row.deactivate()

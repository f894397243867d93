"""A state whose loads and MW limits can be replaced, and whose devices are held to sizes."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from ...data.derived.pieces import pieces_of
from ...data.network import Bools, Network
from ...data.plan import ABSENT, NOTHING_LOST, Plan, devices_of
from ...data.settings import OperatingPoint
from ...data.study import Study
from ..blocks import Block, Indexed, StateBlock
from ..grid.loads import declare_loads, declare_lost_shunts, set_loads, shed_shares
from ..opf import declare_state
from ..phasor import Phasor
from ..sizing import sized_parts
from ..state_model import Attached, StateModel
from ..user.extensions import Extensions, declare_extensions

LEAST_SIZE = 1e-5  # p.u.; at 0, the limit on a converter would have no derivative
_NO_LOAD = 1e-8  # p.u.; an interior point never quite reaches 0


def rating_numbers(network: Network, outage: int, branch: int) -> tuple[int, int]:
    """The numbers of the ratings at a branch's two ends, after one outage.

    They are the same in every scenario and model.
    """
    first = 2 * ((outage + 1) * len(network.branches) + branch)
    return first, first + 1


def loaded_buses(study: Study) -> Bools:
    """Which buses have a load in any scenario."""
    network = study.network
    profile = study.planning.profile
    loaded = (network.buses.pd != 0) | (network.buses.qd != 0)
    if profile:
        loaded[profile.buses] = True
    return loaded & network.bus_on


class PlanningState(StateModel):
    """One state of a planning study, which can stand for any of its scenarios."""

    def __init__(
        self,
        m: StateBlock,
        whole: Study,
        study: Study,
        extensions: Extensions,
        losable: set[int] | None = None,
    ) -> None:
        """`study` is one state of `whole`. With `losable`, it is a state after an outage."""
        # With one state, the loads are constants, which makes the model smaller.
        self.has_variable_loads = bool(whole.planning_parts)
        if self.has_variable_loads:
            shedding = losable is not None and whole.weighs("shedding")
            declare_loads(m, study.network, loaded_buses(whole), shedding)
            m.load_factor.fixed = not whole.weighs("loadability")
        if losable is not None:
            declare_lost_shunts(m, study.network, losable)
        declare_state(m, study, losable or ())
        super().__init__(m, study, declare_extensions(m, extensions))
        self.outage = NOTHING_LOST
        self._sizing: dict[tuple[int, int], Block] = {}
        self._sized: list[Block] = []

    def become(self, study: Study) -> None:
        """Takes the loads and MW limits of a state that differs in nothing else."""
        if not self.has_variable_loads:
            return
        self.study = study
        self.pieces = pieces_of(study)
        network = study.network
        set_loads(self.m, network)
        limits = np.array([network.generators.pmin, network.generators.pmax]) / network.base_mva
        for row, power in self.m.pg.items():
            power.bounds = tuple(limits[:, row - 1].tolist())

    def hold_to_sizes(self, size: Indexed, plan: Plan) -> None:
        """Keeps each device within its size. Call it whenever the devices have been placed."""
        for block in self._sized:
            self.m.devices.del_component(block)
        self._sized = []
        for slot, attached in self.by_slot(plan).items():
            key = slot, attached.site
            if key not in self._sizing:
                device, site, block, _ = attached
                parts = sized_parts(self.m, self.study.network, device, site, block)
                self._sizing[key] = _size_limits(parts, size, slot)
            self.m.devices.add_component(f"size{slot}_{attached.site}", self._sizing[key])
            self._sized.append(self._sizing[key])

    def size_limits(self) -> list[Any]:
        return [row for block in self._sized for row in block.component("within").values()]

    def numbered_ratings(self) -> dict[int, Any]:
        """The rows of the branches' ratings, by their `rating_numbers`."""
        network = self.study.network
        ends = (self.m.rating_from, self.m.rating_to)
        return {
            rating_numbers(network, self.outage, row - 1)[end]: rating
            for end, ratings in enumerate(ends)
            for row, rating in ratings.items()
        }

    def operating_point(self, plan: Plan) -> OperatingPoint:
        """The operating point that the model's variables hold."""
        controls = self.settings()
        by_slot = dict(zip(self.by_slot(plan), controls.devices, strict=True))
        point = OperatingPoint(
            controls.generator_mw,
            controls.generator_voltage,
            controls.generator_mvar,
            controls.taps,
            controls.capacitor_mvar,
            tuple(by_slot[k].settings if k in by_slot else None for k in range(len(plan.sites))),
            self.voltages(),
        )
        if not self.has_variable_loads:
            return point
        network = self.study.network
        shed = shed_shares(self.m, network)
        shed[shed * network.buses.pd < _NO_LOAD * network.base_mva] = 0.0
        shares = np.minimum(shed, 1.0) if shed.any() else None
        return point._replace(load_factor=self.m.load_factor.value, shed=shares)

    def by_slot(self, plan: Plan) -> dict[int, Attached]:
        """The devices that are placed and live, by their position in the plan's sites."""
        pairs = enumerate(zip(devices_of(self.study), plan.sites, strict=False))
        slots = [k for k, (device, site) in pairs if site != ABSENT and self.has_live(device, site)]
        return dict(zip(slots, self.attached, strict=True))


def _size_limits(parts: list[Any], size: Indexed, slot: int) -> Block:
    """A block whose rows keep the parts of the device in `slot` within their sizes."""
    block = pyo.Block(concrete=True)
    within = pyo.ConstraintList()
    block.within = within
    for number, part in enumerate(parts):
        most = size[slot, number]
        if isinstance(part, Phasor):  # convex in this form, unlike a difference of squares
            within.add((part.squared() + (LEAST_SIZE / 2) ** 2) / most - most <= 0)
        else:
            within.add(part - most <= 0)
            within.add(-part - most <= 0)
    return block

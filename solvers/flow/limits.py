"""Every limit of a study, held against a power flow."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ...data.derived.capability import capability_edges
from ...data.derived.pieces import allowed_ranges
from ...data.derived.ratings import worse_end
from ...data.derived.sites import site_name
from ...data.derived.terminals import in_service
from ...data.device import Device, Reading, per_unit, unit_of
from ...data.limit_kinds import LimitKind
from ...data.network import Bools, Floats
from ...data.study import Control, Study
from .converters import ratings
from .solved import SolvedFlow

TOLERANCE = 1e-6  # p.u.
AT_LIMIT = 1e-5  # p.u.; a value this near has reached its limit
_AT_RATING = 1e-3  # of a rating: Ipopt stops that short of one that is worth little
_STEP_OF = {LimitKind.TAP: LimitKind.TAP_STEP, LimitKind.CAPACITOR: LimitKind.CAPACITOR_STEP}


@dataclass(frozen=True)
class Breach:
    """A value at or beyond a limit."""

    kind: str
    where: str
    value: float
    limit: float
    unit: str
    item: int = field(default=-1, compare=False)  # the index of its bus, branch or generator

    @property
    def amount(self) -> float:
        return abs(self.value - self.limit)

    def __str__(self) -> str:
        side = "above" if self.value > self.limit else "below"
        value = f"{self.value:.7g} {self.unit}".strip()
        limit = f"{self.limit:.7g}"
        return f"{self.where}: {self.kind} {value} is {self.amount:.4g} {side} {limit}"


class Limit(NamedTuple):
    """One kind of limit on several items. `low` and `high` broadcast to `value` [member, item]."""

    kind: str
    unit: str
    describe: Callable[[int], str]
    items: Any  # indices, of what `describe` names
    value: Floats
    low: Any
    high: Any
    device: str | None = None  # its kind, if these are a device's


class Limits:
    """Lists a study's limits beside their values in a power flow."""

    def __init__(self, study: Study) -> None:
        self._study = study
        network = study.network
        units = network.generators
        self._buses = np.flatnonzero(network.bus_on)
        self._units = np.flatnonzero(network.generator_on)
        self._rated = np.flatnonzero(network.branch_on & np.isfinite(network.rating))
        self._angled = np.flatnonzero(network.branch_on & np.isfinite(network.angle_limits).any(0))
        self._edges = capability_edges(network)
        self._ranges = {
            k: np.array(
                [(p.low, p.high) for p in allowed_ranges(unit, units.pmin[k], units.pmax[k])]
            )
            for k, unit in study.units.items()
            if unit.prohibited or unit.fuels
        }

    def excess(self, limit: Limit) -> Floats:
        """How far each value is beyond its limit, in p.u. It is negative within the limit."""
        beyond = np.maximum(limit.low - limit.value, limit.value - limit.high)
        return beyond / per_unit(limit.unit, self._study.network.base_mva)

    def broken(self, flow: SolvedFlow, tolerance: float = TOLERANCE) -> list[Breach]:
        """The limits that the first member breaks. A value that is not a number breaks one."""
        return self.broken_among((*self.of_flow(flow), *self.of_controls(flow)), tolerance)

    def broken_among(self, limits: Iterable[Limit], tolerance: float = TOLERANCE) -> list[Breach]:
        """Those of the given limits that the first member breaks."""
        return [
            breach
            for limit in limits
            for breach, _ in breaches_of(limit, ~(self.excess(limit)[0] <= tolerance))
        ]

    def of_flow(self, flow: SolvedFlow) -> Iterator[Limit]:
        """The limits on what the power flow finds."""
        yield from self._of_network(flow)
        yield from self._of_generators(flow)
        yield from self._of_converters(flow)
        most = self._study.l_index_limit
        if most is not None and flow.l_index is not None:
            loads = np.flatnonzero(self._study.network.is_load_bus)
            yield Limit(LimitKind.L_INDEX, "", self._bus, loads, flow.l_index, -np.inf, most)
        for placed, readings in zip(flow.settings.devices, flow.readings, strict=True):
            name = partial(self._device, placed.device)
            site = np.ravel(placed.index)[:1]
            owner = placed.device.kind
            for kind, (value, low, high) in readings.items():
                if low > -np.inf or high < np.inf:
                    column = np.reshape(value, (-1, 1))
                    yield Limit(kind, unit_of(kind), name, site, column, low, high, owner)

    def of_controls(self, flow: SolvedFlow) -> Iterator[Limit]:
        """The ranges and the steps of the taps and the capacitors."""
        study = self._study
        taps = flow.settings.taps
        mvar = flow.settings.capacitor_mvar
        yield from _settable(LimitKind.TAP, "p.u.", study.network.describe_branch, study.taps, taps)
        yield from _settable(LimitKind.CAPACITOR, "Mvar", self._bus, study.capacitors, mvar)

    def _bus(self, index: int) -> str:
        return f"bus {self._study.network.buses.number[index]}"

    def _device(self, device: Device, index: int) -> str:
        return f"{device.kind} at {site_name(self._study.network, device, index)}"

    def _of_network(self, flow: SolvedFlow) -> Iterator[Limit]:
        network = self._study.network
        on = self._buses
        rated = self._rated
        angled = self._angled
        size = np.abs(flow.voltage[:, on])
        buses = network.buses
        name = network.describe_branch
        yield Limit(LimitKind.VOLTAGE, "p.u.", self._bus, on, size, buses.vmin[on], buses.vmax[on])
        if len(rated):
            factor = flow.circuit.rating_factor
            mva, most = worse_end(network, flow.s_from, flow.s_to, flow.voltage, factor)
            yield Limit(
                LimitKind.FLOW, "MVA", name, rated, mva[:, rated], -np.inf, most[..., rated]
            )
        if len(angled):
            near = flow.voltage[:, network.from_index[angled]]
            far = flow.voltage[:, network.to_index[angled]]
            centre = network.angle_centre[angled]
            across = centre + np.angle(near / far * np.exp(-1j * np.radians(centre)), deg=True)
            low, high = (limit[angled] for limit in network.angle_limits)
            yield Limit(LimitKind.ANGLE, "°", name, angled, across, low, high)

    def _of_generators(self, flow: SolvedFlow) -> Iterator[Limit]:
        network = self._study.network
        on = self._units
        units = network.generators
        name = network.describe_generator
        pg = flow.pg
        qg = flow.qg
        yield Limit(LimitKind.MW, "MW", name, on, pg[:, on], units.pmin[on], units.pmax[on])
        yield Limit(LimitKind.MVAR, "Mvar", name, on, qg[:, on], units.qmin[on], units.qmax[on])
        for k, kind, slope, least, most in self._edges:
            rise = slope * pg[:, [k]]
            yield Limit(kind, "Mvar", name, [k], qg[:, [k]], least + rise, most + rise)
        for k, ranges in self._ranges.items():
            mw = np.clip(pg[:, [k]], units.pmin[k], units.pmax[k])
            nearest = ranges[np.abs(mw - np.clip(mw, *ranges.T)).argmin(axis=1)]
            low, high = np.hsplit(nearest, 2)
            yield Limit(LimitKind.PROHIBITED_ZONE, "MW", name, [k], mw, low, high)

    def _of_converters(self, flow: SolvedFlow) -> Iterator[Limit]:
        network = self._study.network
        name = network.describe_equipment
        for first in in_service(network):
            for kind, unit, value, most in ratings(network, first, flow.voltage, flow.output):
                yield Limit(kind, unit, name, [first], value[:, None], -np.inf, most)


def _settable(
    kind: LimitKind,
    unit: str,
    name: Callable[[int], str],
    controls: tuple[Control, ...],
    values: Any,
) -> Iterator[Limit]:
    """The limits of some controls: their ranges, and then their nearest steps."""
    if controls:
        values = np.atleast_2d(values)
        items = [control.index for control in controls]
        low, high = np.array([(control.low, control.high) for control in controls]).T
        yield Limit(kind, unit, name, items, values, low, high)
        inside = np.clip(values, low, high)
        level = np.transpose([c.nearest(inside[:, k]) for k, c in enumerate(controls)])
        yield Limit(_STEP_OF[kind], unit, name, items, inside, level, level)


def ratings_reached(readings: Mapping[str, Reading], base_mva: float) -> dict[str, float]:
    """The limits that one device's readings have reached in the first member, by name.

    At a limit of 0 the device idles, and that is no rating.
    """
    reached: dict[str, float] = {}
    for name, (value, low, high) in readings.items():
        for limit, sign in ((low, -1), (high, 1)):
            if low < high and 0 < abs(limit) < np.inf:
                near = AT_LIMIT * per_unit(unit_of(name), base_mva)
                near = max(near, _AT_RATING * min(abs(limit), high - low))
                if sign * (np.ravel(value)[0] - limit) > -near:
                    reached[name] = limit
    return reached


def breaches_of(limit: Limit, chosen: Bools) -> Iterator[tuple[Breach, bool]]:
    """The first member's value beside the nearer of its limits, for each chosen item.

    With each comes whether that limit is the upper one.
    """
    if not chosen.any():
        return
    parts = np.broadcast_arrays(limit.value, limit.low, limit.high)
    columns = (part[0, chosen].astype(float).tolist() for part in parts)
    items = np.asarray(limit.items)[chosen].tolist()
    for item, value, low, high in zip(items, *columns, strict=True):
        nearer = high if high - value < value - low else low
        index = item if limit.device is None else -1
        breach = Breach(limit.kind, limit.describe(item), value, nearer, limit.unit, index)
        yield breach, nearer == high

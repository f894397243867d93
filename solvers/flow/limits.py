"""Every limit of a study, held against a power flow's state."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ...data.capability import capability_edges
from ...data.device import unit_of
from ...data.network import Floats
from ...data.pieces import allowed_ranges
from ...data.sites import site_name
from ...data.study import Control, Study
from .state import State

TOLERANCE = 1e-6  # p.u.


@dataclass(frozen=True)
class Breach:
    """A value at or beyond a limit."""

    kind: str
    where: str
    value: float
    limit: float
    unit: str

    @property
    def amount(self) -> float:
        return abs(self.value - self.limit)

    def __str__(self) -> str:
        side = "above" if self.value > self.limit else "below"
        value, limit = f"{self.value:.7g} {self.unit}".strip(), f"{self.limit:.7g}"
        return f"{self.where}: {self.kind} {value} is {self.amount:.4g} {side} {limit}"


class Limit(NamedTuple):
    """Like limits on several items. `low` and `high` broadcast to `value` [member, item]."""

    kind: str
    unit: str
    where: Callable[[int], str]
    value: Floats
    low: Any
    high: Any


class Limits:
    def __init__(self, study: Study) -> None:
        self._study, network = study, study.network
        base, units = network.base_mva, network.generators
        self._per_unit = {"MW": base, "Mvar": base, "MVA": base, "°": 180 / np.pi}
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
        """How far beyond, in p.u.; negative within the limit."""
        beyond = np.maximum(limit.low - limit.value, limit.value - limit.high)
        return beyond / self._per_unit.get(limit.unit, 1.0)

    def broken(self, state: State, tolerance: float = TOLERANCE) -> list[Breach]:
        """Of the first member. A value that is not a number breaks its limit."""
        return [
            _breach(limit, item)
            for limit in (*self.of_state(state), *self.of_controls(state))
            for item in np.flatnonzero(~(self.excess(limit)[0] <= tolerance))
        ]

    def of_state(self, state: State) -> Iterator[Limit]:
        """The limits on what the power flow finds."""
        yield from self._of_network(state)
        yield from self._of_generators(state)
        network = self._study.network
        if self._study.l_index_limit is not None and state.l_index is not None:
            name = partial(_nth, self._bus, np.flatnonzero(network.is_load_bus))
            yield Limit("L-index", "", name, state.l_index, -np.inf, self._study.l_index_limit)
        for placed, readings in zip(state.settings.devices, state.readings, strict=True):
            at = site_name(network, placed.device, int(np.ravel(placed.index)[0]))
            where = partial(_nth, str, [f"{placed.device.kind} at {at}"])
            for name, (value, low, high) in readings.items():
                if low > -np.inf or high < np.inf:
                    yield Limit(name, unit_of(name), where, np.reshape(value, (-1, 1)), low, high)

    def of_controls(self, state: State) -> Iterator[Limit]:
        study, settings = self._study, state.settings
        branch = study.network.describe_branch
        yield from _settable("tap", "p.u.", branch, study.taps, settings.taps)
        yield from _settable(
            "capacitor", "Mvar", self._bus, study.capacitors, settings.capacitor_mvar
        )

    def _bus(self, index: int) -> str:
        return f"bus {self._study.network.buses.number[index]}"

    def _of_network(self, state: State) -> Iterator[Limit]:
        network, on, rated, angled = self._study.network, self._buses, self._rated, self._angled
        size, buses = np.abs(state.voltage[:, on]), network.buses
        name = partial(_nth, self._bus, on)
        yield Limit("voltage", "p.u.", name, size, buses.vmin[on], buses.vmax[on])
        if len(rated):
            loading = np.maximum(np.abs(state.s_from[:, rated]), np.abs(state.s_to[:, rated]))
            name = partial(_nth, network.describe_branch, rated)
            yield Limit("flow", "MVA", name, loading, -np.inf, network.rating[rated])
        if len(angled):
            near, far = (
                state.voltage[:, k[angled]] for k in (network.from_index, network.to_index)
            )
            low, high = (limit[angled] for limit in network.angle_limits)
            name = partial(_nth, network.describe_branch, angled)
            yield Limit("angle", "°", name, np.angle(near / far, deg=True), low, high)

    def _of_generators(self, state: State) -> Iterator[Limit]:
        network, on = self._study.network, self._units
        units, name = network.generators, partial(_nth, network.describe_generator, on)
        yield Limit("output", "MW", name, state.pg[:, on], units.pmin[on], units.pmax[on])
        yield Limit(
            "reactive output", "Mvar", name, state.qg[:, on], units.qmin[on], units.qmax[on]
        )
        for k, kind, slope, low, high in self._edges:
            name, shift = partial(_nth, network.describe_generator, [k]), slope * state.pg[:, [k]]
            yield Limit(kind, "Mvar", name, state.qg[:, [k]], low + shift, high + shift)
        for k, ranges in self._ranges.items():
            mw = np.clip(state.pg[:, [k]], units.pmin[k], units.pmax[k])
            nearest = ranges[np.abs(mw - np.clip(mw, *ranges.T)).argmin(axis=1)]
            name = partial(_nth, network.describe_generator, [k])
            yield Limit("prohibited output", "MW", name, mw, nearest[:, :1], nearest[:, 1:])


def _nth(describe: Callable[[Any], str], items: Any, number: int) -> str:
    return describe(items[number])


def _settable(
    kind: str, unit: str, describe: Callable[[int], str], controls: tuple[Control, ...], values: Any
) -> Iterator[Limit]:
    if controls:
        values, name = np.atleast_2d(values), partial(_nth, describe, [c.index for c in controls])
        low, high = np.array([(control.low, control.high) for control in controls]).T
        yield Limit(kind, unit, name, values, low, high)
        inside = np.clip(values, low, high)
        level = np.transpose([c.nearest(inside[:, k]) for k, c in enumerate(controls)])
        yield Limit(f"off-step {kind}", unit, name, inside, level, level)


def _breach(limit: Limit, item: int) -> Breach:
    value, low, high = (part[0, item] for part in np.broadcast_arrays(*limit[3:]))
    nearer = high if high - value < value - low else low
    return Breach(limit.kind, limit.where(item), float(value), float(nearer), limit.unit)

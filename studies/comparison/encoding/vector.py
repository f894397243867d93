"""All the controls of a study as one vector."""

from itertools import combinations

import numpy as np

from ....data.derived.capability import capability_edges
from ....data.derived.checks import refuse_dc_fed_islands
from ....data.derived.roles import dispatched, roles_of
from ....data.files.printed.control_labels import device_labels, plain_labels
from ....data.network import Bools, Floats
from ....data.settings import Placed, Settings
from ....data.study import Control, Study
from ....metaheur import Box


class ControlVector:
    """Dispatch, generator voltages, taps, capacitors, then each device's site and settings.

    The slack unit's MW is no control. The Mvar of a unit at a PQ bus is one. All are in their own
    units, except that steps and sites are counted from 0.
    """

    def __init__(self, study: Study) -> None:
        self._study = study
        network = study.network
        roles = roles_of(network)
        refuse_dc_fed_islands(network, "the line's MW is no control that a search could set")
        units = network.generators
        buses = network.buses
        on = network.generator_on
        self._genes: list[tuple[float, float, bool]] = []
        most = 2 * np.abs(buses.pd + 1j * buses.qd).sum()  # stands in for an infinite limit

        holding = roles.holds_voltage[network.generator_index]
        tied = [edge.generator for edge in capability_edges(network) if edge.low == edge.high]
        self._dispatched = np.flatnonzero(dispatched(network))
        self._injecting = np.setdiff1d(np.flatnonzero(on & ~holding), tied)
        self._holding = np.flatnonzero(on & holding)
        at = network.generator_index[self._holding]
        self._held, self._held_at = np.unique(at, return_inverse=True)
        self._mw = self._add(*np.clip([units.pmin, units.pmax], -most, most)[:, self._dispatched])
        self._mvar = self._add(*np.clip([units.qmin, units.qmax], -most, most)[:, self._injecting])
        self._voltage = self._add(*np.clip([buses.vmin, buses.vmax], 0.5, 1.5)[:, self._held])
        self._taps = self._add_controls(study.taps)
        self._banks = self._add_controls(study.capacitors)
        self._devices = []
        for group in study.devices:
            ranges = group.device.settings(network.base_mva)
            for _ in range(group.count):
                site = self._add([0], [len(group.sites)], discrete=True).start
                genes = self._add(*np.reshape(list(ranges.values()), (-1, 2)).T)
                names = dict(zip(ranges, range(genes.start, genes.stop), strict=True))
                self._devices.append((group.device, np.array(group.sites), site, names))
        lower, upper, discrete = np.reshape(self._genes, (-1, 3)).T
        self.box = Box(lower.astype(float), upper.astype(float), discrete.astype(bool))

    def _add(
        self, low: Floats | list[int], high: Floats | list[int], discrete: bool = False
    ) -> slice:
        """Adds genes with these bounds, and returns where they are in the vector."""
        first = len(self._genes)
        self._genes += [(one, other, discrete) for one, other in zip(low, high, strict=True)]
        return slice(first, len(self._genes))

    def _add_controls(self, controls: tuple[Control, ...]) -> tuple[slice, Floats, Floats]:
        """Adds taps or capacitors. Returns their genes, and each one's offset and factor."""
        first = len(self._genes)
        self._genes += [
            (0, c.level_count, True) if c.step else (c.low, c.high, False) for c in controls
        ]
        offset, factor = np.reshape(
            [(c.low, c.step) if c.step else (0, 1) for c in controls], (-1, 2)
        ).T
        return slice(first, len(self._genes)), offset, factor

    def names(self) -> list[str]:
        """Each gene's name, as papers print it."""
        study = self._study
        labels = plain_labels(study)
        _, first = np.unique(self._held_at, return_index=True)
        names = [labels["generator_mw"][k] for k in self._dispatched]
        names += [labels["generator_mvar"][k] for k in self._injecting]
        names += [labels["generator_voltage"][k] for k in self._holding[first]]
        for kind, controls in (("tap", study.taps), ("capacitor_mvar", study.capacitors)):
            for label, control in zip(labels[kind], controls, strict=True):
                names.append(f"{label}_step" if control.step else label)
        kinds = device_labels([device.kind for device, *_ in self._devices])
        for label, (*_, settings) in zip(kinds, self._devices, strict=True):
            names += [f"{label}_{name}" for name in ("site", *settings)]
        return names

    def with_voltages(self, position: Floats, sizes: Floats) -> Floats:
        """A copy of the position with the generators' voltages as `sizes` has them, by bus."""
        changed = position.copy()
        changed[self._voltage] = sizes[self._held]
        return changed

    def decode(self, positions: Floats) -> Settings:
        """The settings of a population [member, gene], with a row for each member."""
        genes = self.box.choices(positions)
        units = self._study.network.generators
        mw, voltage, mvar = np.empty((3, len(genes), len(units)))
        mw[:] = units.pg
        voltage[:] = units.vg
        mvar[:] = np.nan
        mw[:, self._dispatched] = genes[:, self._mw]
        mvar[:, self._injecting] = genes[:, self._mvar]
        voltage[:, self._holding] = genes[:, self._voltage][:, self._held_at]
        taps, banks = (low + step * genes[:, at] for at, low, step in (self._taps, self._banks))
        devices = tuple(
            Placed(
                device,
                sites[genes[:, site].astype(int)],
                {k: genes[:, j] for k, j in names.items()},
            )
            for device, sites, site, names in self._devices
        )
        return Settings(mw, voltage, mvar, taps, banks, devices)

    def single(self, position: Floats) -> Settings:
        """The settings of one member."""
        many = self.decode(position[None])
        devices = tuple(
            Placed(p.device, int(p.index[0]), {name: float(v[0]) for name, v in p.settings.items()})
            for p in many.devices
        )
        columns = (many.generator_mw, many.generator_voltage, many.generator_mvar)
        mw, voltage, mvar = (column[0] for column in columns)
        return Settings(mw, voltage, mvar, many.taps[0], many.capacitor_mvar[0], devices)


def clashes(settings: Settings) -> Bools:
    """Which members put two devices at a site that they cannot share."""
    clashing = np.zeros(len(np.atleast_2d(settings.generator_mw)), dtype=bool)
    for one, other in combinations(settings.devices, 2):
        if one.device.excludes(other.device):
            clashing |= one.index == other.index
    return clashing

"""Turns the rows of a settings file into a study's settings."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..data.device import Device, Measured
from ..data.errors import InputError, located, suggestion
from ..data.network import Floats
from ..data.settings import Placed, Settings
from ..data.settings_file import generator_place
from ..data.settings_reader import Row
from ..data.sites import find_branch, find_bus, find_generator, site_name
from ..data.study import Study
from ..solvers.flow.roles import roles_of
from ..solvers.flow.single import case_settings
from ._set_points import holding_set_points

_GENERATOR = ("generator_mw", "generator_voltage", "generator_mvar")
_ABSURD = 1e9


@dataclass
class Replay:
    """Collects rows. `assumed` says what they left out."""

    study: Study
    assumed: list[str] = field(default_factory=list)
    _given: dict[str, dict[int, float]] = field(default_factory=lambda: defaultdict(dict))
    _devices: dict[tuple[int, int], dict[str, float]] = field(default_factory=dict)

    def read(self, rows: Sequence[Row]) -> Settings:
        for row in rows:
            with located(f"line {row.line}"):
                self._take(row)
        study, network, own = self.study, self.study.network, case_settings(self.study)
        roles, on = roles_of(network), np.flatnonzero(network.generator_on)
        self._share_voltages()
        holding = roles.holds_voltage[network.generator_index]
        units = {k: generator_place(network, k) for k in on.tolist()}
        wanted = {
            "generator_mw": {k: at for k, at in units.items() if k not in roles.slack_units},
            "generator_voltage": {k: at for k, at in units.items() if holding[k]},
            "generator_mvar": {k: at for k, at in units.items() if not holding[k]},
            "tap": {k: str(tap.index + 1) for k, tap in enumerate(study.taps)},
            "capacitor_mvar": {
                k: str(network.buses.number[c.index]) for k, c in enumerate(study.capacitors)
            },
        }
        defaults = (
            own.generator_mw,
            own.generator_voltage,
            own.generator_mvar,
            own.taps,
            own.capacitor_mvar,
        )
        columns = [
            self._filled(name, at, default)
            for (name, at), default in zip(wanted.items(), defaults, strict=True)
        ]
        return self._with_devices(Settings(*columns))  # type: ignore[arg-type]

    def _take(self, row: Row) -> None:
        study, network = self.study, self.study.network
        if abs(row.value) > _ABSURD or (
            row.control in ("tap", "generator_voltage") and row.value <= 0
        ):
            raise InputError(f"{row.control} cannot be {row.value:g}")
        if row.control in _GENERATOR:
            bus, _, unit = row.at.partition("#")
            if unit and not (unit.strip().isascii() and unit.strip().isdigit() and len(unit) < 9):
                raise InputError(
                    f"{row.at!r} is not a generator; write 7#2 for the second at bus 7"
                )
            key = find_generator(network, bus.strip(), int(unit or 1))
        elif row.control in ("tap", "capacitor_mvar"):
            is_tap = row.control == "tap"
            index = (find_branch if is_tap else find_bus)(network, row.at)
            indices = [control.index for control in (study.taps if is_tap else study.capacitors)]
            if index not in indices:
                where = network.describe_branch(index) if is_tap else f"bus {row.at}"
                raise InputError(
                    f"the study has no {'tap control on' if is_tap else 'capacitor at'} {where}"
                )
            key = indices.index(index)
        else:
            self._take_device(row)
            return
        if self._given[row.control].setdefault(key, row.value) != row.value:
            raise InputError(f"{row.control} at {row.at} is given twice, with different values")

    def _take_device(self, row: Row) -> None:
        network = self.study.network
        known = [
            {
                f"{g.device.kind}_{name}".lower(): name
                for name in _names(self.study, g.device, g.sites[0])
            }
            for g in self.study.devices
        ]
        groups = [(k, g) for k, g in enumerate(self.study.devices) if row.control in known[k]]
        if not groups:
            names = [*_GENERATOR, "tap", "capacitor_mvar", *(name for own in known for name in own)]
            raise InputError(
                f"the study has no control {row.control!r}; {suggestion(row.control, names)}"
            )
        device = groups[0][1].device
        site = (find_branch if device.on_line else find_bus)(network, row.at)
        fitting = [k for k, group in groups if site in group.sites]
        if not fitting:
            raise InputError(f"{row.at} is not among the study's sites for a {device.kind}")
        # Like kinds in several entries: the narrowest entry that has room takes the site.
        fitting.sort(
            key=lambda k: ((k, site) not in self._devices, len(self.study.devices[k].sites))
        )
        with_room = (
            k
            for k in fitting
            if (k, site) in self._devices or self._placed(k) < self.study.devices[k].count
        )
        if (number := next(with_room, None)) is None:
            raise InputError(f"this is one {device.kind} more than the study has")
        for other, there in self._devices:
            if (
                there == site
                and other != number
                and device.excludes(self.study.devices[other].device)
            ):
                raise InputError(f"a {device.kind} cannot share {row.at} with another device there")
        values = self._devices.setdefault((number, site), {})
        if values.setdefault(known[number][row.control], row.value) != row.value:
            raise InputError(f"{row.control} at {row.at} is given twice, with different values")

    def _placed(self, group: int) -> int:
        return sum(number == group for number, _ in self._devices)

    def _share_voltages(self) -> None:
        """One unit's voltage is that of all at its bus."""
        network, given = self.study.network, self._given["generator_voltage"]
        for k, voltage in list(given.items()):
            for other in np.flatnonzero(
                network.generators.bus == network.generators.bus[k]
            ).tolist():
                if abs(given.setdefault(other, voltage) - voltage) > 1e-9:
                    raise InputError(
                        f"bus {network.generators.bus[k]} is given two different voltages"
                    )

    def _filled(self, control: str, wanted: dict[int, str], default: Floats) -> Floats:
        given, values = self._given[control], default.astype(float)
        values[list(given)] = list(given.values())
        if missing := [at for k, at in wanted.items() if k not in given]:
            self.assumed.append(
                f"{control} at {', '.join(missing)}: not given, so the case's value"
            )
        return values

    def _with_devices(self, settings: Settings) -> Settings:
        network, devices, targets = self.study.network, [], []
        for (number, site), values in sorted(self._devices.items()):
            device = self.study.devices[number].device
            names = list(device.settings(network.base_mva))
            devices.append(Placed(device, site, {name: values.get(name, 0.0) for name in names}))
            missing = [name for name in names if name not in values]
            held = {name: value for name, value in values.items() if name not in names}
            targets.append((missing, held) if missing and held else ([], {}))
            if missing:
                how = f"the least that give {', '.join(held)}" if held else "0"
                at = f"{device.kind} at {site_name(network, device, site)}"
                self.assumed.append(f"{', '.join(missing)} of the {at}: not given, so {how}")
        for number, group in enumerate(self.study.devices):
            if absent := group.count - self._placed(number):
                self.assumed.append(
                    f"{absent} of {group.count} {group.device.kind}: not given, so absent"
                )
        return holding_set_points(self.study, replace(settings, devices=tuple(devices)), targets)


def _names(study: Study, device: Device, site: int) -> list[str]:
    """Its settings, and the readings that papers print in their place."""
    zeros, where = (
        dict.fromkeys(device.settings(study.network.base_mva), 0.0),
        device.site(study.network, site),
    )
    nodes = 1 + device.on_line + len(device.equivalent(zeros, where).node_injections)
    return [*zeros, *device.readings(zeros, where, Measured((np.complex128(1),) * nodes))]

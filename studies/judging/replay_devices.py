"""The rows of a settings file that place and set devices."""

from dataclasses import replace

import numpy as np

from ...data.derived.sites import find_branch, find_bus, is_reversed, site_name
from ...data.device import Device, Measured
from ...data.errors import InputError
from ...data.files.settings_reader import Row
from ...data.settings import Placed, Settings
from ...data.study import DeviceGroup, Study
from .set_points import SetPoints, holding_set_points


class Assumptions(list[str]):
    """Notes for the user on what the rows left open. `missing` names each absent setting."""

    def __init__(self) -> None:
        self.missing: list[str] = []

    def not_given(self, what: str, instead: str) -> None:
        self.missing.append(what)
        self.append(f"{what}: not given, so {instead}")


class DeviceRows:
    """Collects the rows that set devices, and matches each to one of the study's devices."""

    def __init__(self, study: Study) -> None:
        self._study = study
        self._groups = study.devices
        self._values: dict[tuple[int, int], dict[str, float]] = {}  # by group and site
        self._reversed: dict[str, int] = {}  # the lines that are named backwards, by that name
        self.controls = {
            f"{group.device.kind}_{name}".lower(): (group.device, name)
            for group in study.devices
            for name in device_names(study, group)
        }

    def take(self, row: Row) -> float:
        """Keeps a row's value, and returns the value that its control was first given."""
        network = self._study.network
        device, name = self.controls[row.control]
        site = (find_branch if device.on_line else find_bus)(network, row.at)
        if device.on_line and is_reversed(network, row.at, site):
            self._reversed[row.at] = site
        group = self._group_for(device, site, row.at)
        return self._values.setdefault((group, site), {}).setdefault(name, row.value)

    def _group_for(self, device: Device, site: int, at: str) -> int:
        """Which of the study's groups of devices has this one. `at` is the site as it was typed."""
        groups = self._groups
        alike = [k for k, group in enumerate(groups) if group.device.kind == device.kind]
        fitting = [k for k in alike if site in groups[k].sites]
        if not fitting:
            raise InputError(f"{at} is not among the study's sites for a {device.kind}")
        for k in fitting:
            if (k, site) in self._values:
                return k
        if any(taken == site and device.excludes(groups[k].device) for k, taken in self._values):
            raise InputError(f"a {device.kind} cannot share {at} with another device there")
        if not (unfilled := [k for k in fitting if self._unplaced(k)]):
            raise InputError(f"this is one {device.kind} more than the study has")
        # The group with the fewest sites takes it, which leaves the others the most choice.
        return min(unfilled, key=lambda k: len(groups[k].sites))

    def _unplaced(self, group: int) -> int:
        """How many of a group's devices no row has placed."""
        return self._groups[group].count - sum(k == group for k, _ in self._values)

    def added_to(self, settings: Settings, assumed: Assumptions) -> Settings:
        """The settings with these devices. What the rows left open is noted in `assumed`."""
        network = self._study.network
        devices: list[Placed] = []
        set_points = {}
        for (group, site), values in sorted(self._values.items()):
            device = self._groups[group].device
            names = list(device.settings(network.base_mva))
            missing = [name for name in names if name not in values]
            readings = {name: value for name, value in values.items() if name not in names}
            if missing:
                at = f"{device.kind} at {site_name(network, device, site)}"
                instead = f"the least that give {', '.join(readings)}" if readings else "0"
                assumed.not_given(f"{', '.join(missing)} of the {at}", instead)
            if missing and readings:
                set_points[len(devices)] = SetPoints(missing, readings)
            devices.append(Placed(device, site, {name: values.get(name, 0.0) for name in names}))
        for name, site in self._reversed.items():
            line = network.branch_label(site)
            assumed.append(f"{name} is the case's line {line}: signs and ends are those of {line}")
        for k, entry in enumerate(self._groups):
            if absent := self._unplaced(k):
                assumed.not_given(f"{absent} of {entry.count} {entry.device.kind}", "absent")
        placed = replace(settings, devices=tuple(devices))
        return holding_set_points(self._study, placed, set_points) if set_points else placed


def device_names(study: Study, group: DeviceGroup) -> list[str]:
    """The names of a device's settings, and of the readings that papers print in their place."""
    device = group.device
    site = device.site(study.network, group.sites[0])
    zeros = dict.fromkeys(device.settings(site.base_mva), 0.0)
    nodes = 1 + device.on_line + len(device.equivalent(zeros, site).node_injections)
    return [*zeros, *device.readings(zeros, site, Measured((np.complex128(1),) * nodes))]

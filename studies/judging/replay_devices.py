"""The rows of a settings file that place and set devices."""

from dataclasses import replace

import numpy as np

from ...data.derived.sites import find_branch, find_bus, is_reversed, site_name
from ...data.device import Measured
from ...data.errors import InputError
from ...data.files.settings_reader import Row
from ...data.settings import Placed, Settings
from ...data.study import DeviceGroup, Study
from .set_points import holding_set_points


class DeviceRows:
    def __init__(self, study: Study) -> None:
        self._study = study
        self._groups = study.devices
        self._values: dict[tuple[int, int], dict[str, float]] = {}  # by group and site
        self._reversed: dict[str, int] = {}
        self.controls = {
            f"{group.device.kind}_{name}".lower(): (group.device, name)
            for group in study.devices
            for name in device_names(study, group)
        }

    def take(self, row: Row) -> float:
        """Returns the value that the control was first given."""
        device, name = self.controls[row.control]
        site = (find_branch if device.on_line else find_bus)(self._study.network, row.at)
        if device.on_line and is_reversed(self._study.network, row.at, site):
            self._reversed[row.at] = site
        alike = [k for k, group in enumerate(self._groups) if group.device.kind == device.kind]
        fitting = [k for k in alike if site in self._groups[k].sites]
        if not fitting:
            raise InputError(f"{row.at} is not among the study's sites for a {device.kind}")
        seated = [k for k in fitting if (k, site) in self._values]
        if not seated:
            if any(
                at == site and device.excludes(self._groups[k].device) for k, at in self._values
            ):
                raise InputError(f"a {device.kind} cannot share {row.at} with another device there")
            # Of several entries for one kind, the narrowest that has room takes the site.
            seated = sorted(filter(self._absent, fitting), key=lambda k: len(self._groups[k].sites))
        if not seated:
            raise InputError(f"this is one {device.kind} more than the study has")
        return self._values.setdefault((seated[0], site), {}).setdefault(name, row.value)

    def _absent(self, group: int) -> int:
        return self._groups[group].count - sum(k == group for k, _ in self._values)

    def added_to(self, settings: Settings, assumed: list[str]) -> Settings:
        network = self._study.network
        devices = []
        targets = []
        for (group, site), values in sorted(self._values.items()):
            device = self._groups[group].device
            names = list(device.settings(network.base_mva))
            devices.append(Placed(device, site, {name: values.get(name, 0.0) for name in names}))
            missing = [name for name in names if name not in values]
            held = {name: value for name, value in values.items() if name not in names}
            targets.append((missing, held) if missing and held else ([], {}))
            if missing:
                how = f"the least that give {', '.join(held)}" if held else "0"
                at = f"{device.kind} at {site_name(network, device, site)}"
                assumed.append(f"{', '.join(missing)} of the {at}: not given, so {how}")
        for name, site in self._reversed.items():
            line = network.branch_label(site)
            assumed.append(f"{name} is the case's line {line}: signs and ends are those of {line}")
        for k, entry in enumerate(self._groups):
            if absent := self._absent(k):
                assumed.append(
                    f"{absent} of {entry.count} {entry.device.kind}: not given, so absent"
                )
        return holding_set_points(self._study, replace(settings, devices=tuple(devices)), targets)


def device_names(study: Study, group: DeviceGroup) -> list[str]:
    """Its settings, and the readings that papers print in their place."""
    device = group.device
    site = group.device.site(study.network, group.sites[0])
    zeros = dict.fromkeys(device.settings(site.base_mva), 0.0)
    nodes = 1 + device.on_line + len(device.equivalent(zeros, site).node_injections)
    return [*zeros, *device.readings(zeros, site, Measured((np.complex128(1),) * nodes))]

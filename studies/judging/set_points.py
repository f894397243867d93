"""Finds the settings that give a device the flows and voltages that a paper prints for it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from ...data.device import per_unit, unit_of
from ...data.network import Floats
from ...data.settings import Settings
from ...data.study import Study
from ...solvers.flow.single import NoFlow, run_flow


class SetPointUnmet(Exception):
    """No settings give a device the readings that are asked for."""


class SetPoints(NamedTuple):
    """What one device's readings should be, and the settings that may move to give them."""

    open_settings: list[str]
    readings: dict[str, float]


def holding_set_points(study: Study, settings: Settings, targets: dict[int, SetPoints]) -> Settings:
    """Finds the open settings that meet the `targets`, which are by the devices' places."""
    unknowns = [(k, name) for k, target in targets.items() for name in target.open_settings]
    wanted = [(k, *pair) for k, target in targets.items() for pair in target.readings.items()]

    def scale(name: str) -> float:
        return per_unit(unit_of(name), study.network.base_mva)

    def settings_at(values: Floats) -> Settings:
        devices = list(settings.devices)
        for (k, name), value in zip(unknowns, values.tolist(), strict=True):
            changed = {**devices[k].settings, name: value * scale(name)}
            devices[k] = replace(devices[k], settings=changed)
        return replace(settings, devices=tuple(devices))

    def gaps(values: Floats) -> Floats:
        """How far each reading is from its set-point, in p.u."""
        try:
            flow = run_flow(study, settings_at(values))
        except NoFlow:
            return np.full(len(wanted), 1e3)
        return np.array(
            [(np.ravel(flow.readings[k][n].value)[0] - v) / scale(n) for k, n, v in wanted]
        )

    # The small second part picks the least settings, where the set-points leave freedom.
    fit = least_squares(lambda x: np.r_[gaps(x), 1e-4 * x], np.zeros(len(unknowns)), max_nfev=100)
    misses = np.abs(gaps(fit.x))
    if misses.max() > 1e-4:
        k, name, value = wanted[int(misses.argmax())]
        kind = settings.devices[k].device.kind
        raise SetPointUnmet(f"no power flow gives {kind}_{name} = {value:g}")
    return settings_at(fit.x)

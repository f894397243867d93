"""Papers print a device's flows and voltages. This finds the settings that give them."""

from dataclasses import replace

import numpy as np
from scipy.optimize import least_squares

from ...data.device import per_unit, unit_of
from ...data.network import Floats
from ...data.settings import Settings
from ...data.study import Study
from ...solvers.flow.single import NoFlow, run_flow


class SetPointUnmet(Exception):
    pass


def holding_set_points(
    study: Study, settings: Settings, targets: list[tuple[list[str], dict[str, float]]]
) -> Settings:
    """Finds each device's open settings such that its readings take the given values."""
    base = study.network.base_mva
    unknown = [(k, name) for k, (missing, _) in enumerate(targets) for name in missing]
    held = [
        (k, name, value) for k, (_, given) in enumerate(targets) for name, value in given.items()
    ]
    if not unknown:
        return settings

    def scale(name: str) -> float:
        return per_unit(unit_of(name), base)

    def settings_at(values: Floats) -> Settings:
        own = [dict(placed.settings) for placed in settings.devices]
        for (k, name), value in zip(unknown, values.tolist(), strict=True):
            own[k][name] = value * scale(name)
        pairs = zip(settings.devices, own, strict=True)
        return replace(settings, devices=tuple(replace(p, settings=s) for p, s in pairs))

    def gaps(values: Floats) -> Floats:
        try:
            flow = run_flow(study, settings_at(values))
        except NoFlow:
            return np.full(len(held), 1e3)
        return np.array(
            [(np.ravel(flow.readings[k][n].value)[0] - v) / scale(n) for k, n, v in held]
        )

    # The small second part picks the least settings, where the set-points leave freedom.
    found = least_squares(lambda x: np.r_[gaps(x), 1e-4 * x], np.zeros(len(unknown)), max_nfev=100)
    if np.abs(gaps(found.x)).max() > 1e-4:
        k, name, value = held[int(np.abs(gaps(found.x)).argmax())]
        raise SetPointUnmet(
            f"no power flow gives {settings.devices[k].device.kind}_{name} = {value:g}"
        )
    return settings_at(found.x)

"""The fuzzy weak-bus ranking of the AFPA paper, Immanuel et al. (2022).

The paper gives the sets' ranges and the rule table, but no shapes. docs/formulation.md has ours.
"""

from typing import NamedTuple

import numpy as np

from ...data.errors import InputError
from ...data.network import Floats
from ...data.study import Study
from ...solvers.flow.controls.mvar_limits import run_flow_within_ratings
from ...solvers.flow.controls.regulation import settled_flow
from ...solvers.flow.single import case_settings

# Each set is 1 at its peak and falls straight to 0 at its neighbours'; the outer ones stay at 1.
_VOLTAGE_PEAKS = (0.925, 0.975, 1.025, 1.075)  # normal has two; it is 1/2 at 0.95 and 1.05
_L_INDEX_PEAKS = (0.0, 0.2, 0.45, 0.7, 0.9)  # the middles of its ranges, and the two ends
_SEVERITY_PEAKS = (0.0, 25.0, 50.0, 75.0, 100.0)
_LOW, _NORMAL, _HIGH = [1, 1, 2, 3, 4], [0, 1, 1, 2, 3], [1, 2, 3, 4, 4]  # severity, by L-index set
_RULES = np.array([_LOW, _NORMAL, _NORMAL, _HIGH])


class WeakBus(NamedTuple):
    bus_index: int
    severity: float
    l_index: float
    voltage: float


def _memberships(values: Floats, peaks: tuple[float, ...]) -> Floats:
    return np.array([np.interp(values, peaks, one_hot) for one_hot in np.eye(len(peaks))])


def severity(voltage: Floats, l_index: Floats) -> Floats:
    """How weak each bus is, from 0 to 100: the centroid of the rules' outputs.

    AND is the product, and outputs are scaled and summed. With min and max instead, severity
    would in places fall as a bus gets weaker.
    """
    fired = _memberships(voltage, _VOLTAGE_PEAKS)[:, None] * _memberships(l_index, _L_INDEX_PEAKS)
    # The output sets are equal triangles, so their centroid is the weighted mean of their peaks.
    return np.tensordot(np.take(_SEVERITY_PEAKS, _RULES), fired, axes=2)


def weak_buses(study: Study) -> list[WeakBus]:
    """The load buses, weakest first, in the power flow of the case's own settings.

    Raises NoFlow if there is none.
    """
    flow = settled_flow(study, case_settings(study), run_flow_within_ratings).flow
    if flow.l_index is None or not np.isfinite(flow.l_index).all():
        raise InputError("weak buses cannot be ranked: the network has no load bus with an L-index")
    loads = np.flatnonzero(study.network.is_load_bus)
    voltage = np.abs(flow.voltage[0, loads])
    l_index = flow.l_index[0]
    columns = (loads, severity(voltage, l_index), l_index, voltage)
    buses = map(WeakBus, *(column.tolist() for column in columns))
    return sorted(buses, key=lambda bus: (-bus.severity, -bus.l_index))

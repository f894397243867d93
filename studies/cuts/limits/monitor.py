"""What each kind of limit must tell of itself after an outage: its values, and what moves them."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np

from ....data.network import Floats
from ....data.security.quantities import Action, Form
from ....solvers.flow.response.engine import OutageEngine
from ....solvers.flow.response.results import OutageFlows

NEAR_POWER = 0.05  # p.u.
UNDEFINED = 1e9  # stands for a value that is not a number, so that it breaks its limit
_LEAST_RADIUS = 1e-3  # p.u.; the limit on a smaller power is taken to curve no more sharply


class Label(NamedTuple):
    kind: str
    where: str
    unit: str


class Measures(NamedTuple):
    """Values [outage, item] and their limits, in their own unit. What is out has the value NaN."""

    value: Floats
    low: Floats | float
    high: Floats | float


class Slope(NamedTuple):
    """How the excess over a limit changes, in p.u.: by `along`, plus the square of `across`."""

    along: Form
    across: Form | None = None


class Monitor(ABC):
    """Limits of one kind on `count` items. `scale` and `near` are numbers, or arrays by item."""

    count: int
    near: Any = np.inf  # p.u.; a limit that is further off than this gets no cut

    def __init__(self, engine: OutageEngine) -> None:
        self._engine = engine
        self._network = engine.study.network
        self._numbers = engine.quantities
        self.scale: Any = self._network.base_mva  # how many of its unit make 1 p.u.

    @abstractmethod
    def label(self, item: int) -> Label: ...

    @abstractmethod
    def measure(self, flows: OutageFlows, action: Action) -> Measures: ...

    @abstractmethod
    def slope(self, flows: OutageFlows, action: Action, item: int) -> Slope:
        """The slope of an item's value, in the first of the flows."""

    def excesses(self, flows: OutageFlows, action: Action) -> tuple[Floats, Floats, Floats]:
        """The excesses [side, outage, item] in p.u., the values, and each excess's bound."""
        value, low, high = self.measure(flows, action)
        bounds = np.stack(np.broadcast_arrays(low, high, value)[:2])
        return np.stack([low - value, value - high]) / self.scale, value, bounds


def magnitude_slope(value: complex, real: Form, imaginary: Form) -> Slope:
    """The slope of the magnitude of a complex power in p.u., given the forms of its two parts."""
    direction = value / abs(value) if value else 1 + 0j
    bend = (2 * max(abs(value), _LEAST_RADIUS)) ** -0.5
    numbers = sorted(real.keys() | imaginary.keys())
    rotated = {k: complex(real.get(k, 0), imaginary.get(k, 0)) / direction for k in numbers}
    along = {number: weight.real for number, weight in rotated.items()}
    across = {number: bend * weight.imag for number, weight in rotated.items()}
    return Slope(along, across)

"""Complex arithmetic on Pyomo expressions, so that circuit equations read as they are printed."""

import math
from dataclasses import dataclass
from typing import Any

import pyomo.core as pyo

from ..data.device import Section
from .blocks import Block


def _times(one: Any, other: Any) -> Any:
    # Pyomo keeps 0·x as a term, which would fill the Jacobian with zeros.
    vanishes = any(isinstance(factor, int | float) and factor == 0 for factor in (one, other))
    return 0 if vanishes else one * other


@dataclass(frozen=True)
class Phasor:
    """A complex number whose parts are numbers or Pyomo expressions."""

    re: Any
    im: Any = 0

    @classmethod
    def polar(cls, magnitude: Any, angle: Any) -> "Phasor":
        return cls(_times(magnitude, pyo.cos(angle)), _times(magnitude, pyo.sin(angle)))

    @classmethod
    def variable(cls, block: Block, name: str, start: complex = 0) -> "Phasor":
        """Declares a variable for each part, as `block.<name>`."""
        parts = pyo.Var(["re", "im"], initialize={"re": start.real, "im": start.imag})
        block.add_component(name, parts)
        return cls(parts["re"], parts["im"])

    def __add__(self, other: "Phasor") -> "Phasor":
        return Phasor(self.re + other.re, self.im + other.im)

    def __sub__(self, other: "Phasor") -> "Phasor":
        return Phasor(self.re - other.re, self.im - other.im)

    def __neg__(self) -> "Phasor":
        return Phasor(-self.re, -self.im)

    def __mul__(self, other: "Phasor | complex") -> "Phasor":
        if not isinstance(other, Phasor):
            other = Phasor(other.real, other.imag)
        return Phasor(
            _times(self.re, other.re) - _times(self.im, other.im),
            _times(self.re, other.im) + _times(self.im, other.re),
        )

    def __truediv__(self, number: complex) -> "Phasor":
        return self * (1 / number)

    def conj(self) -> "Phasor":
        return Phasor(self.re, -self.im)

    def squared(self) -> Any:
        """The square of the magnitude."""
        return self.re**2 + self.im**2


def equal(one: Phasor, other: Phasor) -> Any:
    """A Pyomo constraint that two phasors are equal, in both parts."""
    relations = {"re": one.re == other.re, "im": one.im == other.im}
    return pyo.Constraint(list(relations), rule=relations)


def within(voltage: Phasor, low: float, high: float) -> Any:
    """A Pyomo constraint that a phasor's magnitude lies between two limits."""
    return pyo.Constraint(expr=(low**2 if low else None, voltage.squared(), high**2))


def section_currents(section: Section, near: Phasor, far: Phasor) -> tuple[Phasor, Phasor]:
    """The currents into a π section at its two ends."""
    series = 1 / complex(section.r, section.x)
    self_admittance = series + 0.5j * section.b
    delay = complex(math.cos(math.radians(section.shift)), math.sin(math.radians(section.shift)))
    into_near = near * self_admittance - far * (series * delay)
    return into_near, far * self_admittance - near * (series / delay)

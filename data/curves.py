"""The cost and emission curves that a study can give a generator, by their true formulas."""

from itertools import pairwise
from typing import Self

import numpy as np
import scipy  # which loads `special` on first use
from pydantic import Field, model_validator

from .network import Floats
from .schema import NonNegative, Number, Positive, Range, Record

_ROUNDING_MW = 1e-9


class Quadratic(Record):
    a: Number = Field(0.0, description="$/h")
    b: Number = Field(0.0, description="$/MWh")
    c: Number = Field(0.0, description="$/MW²h")

    def __call__(self, mw: Floats) -> Floats:
        return self.a + (self.b + self.c * mw) * mw


class Fuel(Quadratic):
    mw: Range = Field(description="The output over which this fuel burns, MW")


def multi_fuel_cost(fuels: tuple[Fuel, ...], mw: Floats) -> Floats:
    """The $/h of a unit with several fuels: the cheaper at a boundary, the nearest outside."""
    distance = np.array([np.abs(mw - np.clip(mw, *fuel.mw)) for fuel in fuels])
    burns = distance <= distance.min(axis=0) + _ROUNDING_MW
    return np.where(burns, [fuel(mw) for fuel in fuels], np.inf).min(axis=0)


def check_fuels(fuels: list[Fuel]) -> list[Fuel]:
    """The fuels in order of their ranges, which must not overlap."""
    ordered = sorted(fuels, key=lambda fuel: fuel.mw)
    for one, other in pairwise(ordered):
        if other.mw[0] < one.mw[1]:
            raise ValueError(f"the fuel ranges {span(one.mw)} and {span(other.mw)} MW overlap")
    return ordered


def span(limits: tuple[float, float]) -> str:
    return f"{limits[0]:g}..{limits[1]:g}"


class ValvePoint(Record):
    d: NonNegative = Field(description="Height of the ripple, $/h")
    e: NonNegative = Field(description="Its frequency, rad/MW")

    def __call__(self, mw: Floats, minimum_mw: float) -> Floats:
        return np.abs(self.d * np.sin(self.e * (minimum_mw - mw)))


class Emission(Record):
    """A unit's emission in t/h: alpha + beta·p + gamma·p² + zeta·exp(lambda·p)."""

    alpha: Number = Field(0.0, description="t/h")
    beta: Number = Field(0.0, description="Multiplies p, the output in p.u. of 100 MVA")
    gamma: Number = Field(0.0, description="Multiplies p²")
    zeta: Number = Field(0.0, description="Multiplies exp(lambda·p)")
    exponent: Number = Field(
        0.0, alias="lambda", description="The exponent in the term that `zeta` multiplies"
    )

    def __call__(self, mw: Floats) -> Floats:
        p = mw / 100
        return self.alpha + (self.beta + self.gamma * p) * p + self.zeta * np.exp(self.exponent * p)


class Renewable(Record):
    """A unit whose available power W is random. It is scheduled at P."""

    rated_mw: Positive = Field(description="MW")
    direct: Number = Field(0.0, description="$/MWh scheduled")
    reserve: NonNegative = Field(0.0, description="$/MWh scheduled but not available")
    penalty: NonNegative = Field(0.0, description="$/MWh available but not scheduled")


class Wind(Renewable):
    """A wind farm, whose wind speed has a Weibull distribution."""

    scale: Positive = Field(description="Weibull scale of the wind speed, m/s")
    shape: Positive = Field(description="Weibull shape")
    cut_in: NonNegative = Field(description="m/s")
    rated_speed: Positive = Field(description="m/s")
    cut_out: Positive = Field(description="m/s")

    @model_validator(mode="after")
    def _speeds_rise(self) -> Self:
        if not self.cut_in < self.rated_speed <= self.cut_out:
            raise ValueError("the speeds must rise from cut_in to rated_speed to cut_out")
        return self

    def _used(self, mw: Floats | float) -> Floats:
        """E[min(W, P)], the integral of Prob(W > w) up to P, by the incomplete gamma function."""
        slope = self.rated_mw / (self.rated_speed - self.cut_in)
        within = np.clip(mw, 0, self.rated_mw)
        first, last, storm = (
            (speed / self.scale) ** self.shape
            for speed in (self.cut_in, self.cut_in + within / slope, self.cut_out)
        )
        below_first, below_last = (scipy.special.gammainc(1 / self.shape, x) for x in (first, last))
        share = below_last - below_first
        mean_speed = self.scale * scipy.special.gamma(1 + 1 / self.shape)
        return slope * mean_speed * share - within * np.exp(-storm) + np.minimum(mw, 0)

    def mean_mw(self) -> float:
        return float(self._used(self.rated_mw))

    def shortfall(self, mw: Floats) -> Floats:
        """The MW that are scheduled but expected to be missing: E[max(P − W, 0)]."""
        return mw - self._used(mw)


class Solar(Renewable):
    """A solar plant, whose irradiance has a lognormal distribution."""

    mu: Number = Field(description="Mean of ln G, with the irradiance G in W/m²")
    sigma: Positive = Field(description="Standard deviation of ln G")
    standard_irradiance: Positive = Field(description="Gives the rated power, W/m²")
    knee_irradiance: Positive = Field(description="Below it, power goes with G², W/m²")

    @property
    def knee_mw(self) -> float:
        return self.rated_mw * self.knee_irradiance / self.standard_irradiance

    def _moment(self, power: int, below: Floats | float) -> Floats:
        """E[(G / knee)^power; G < below·knee]."""
        mu = self.mu - np.log(self.knee_irradiance)
        z = (np.log(np.maximum(below, 1e-300)) - mu) / self.sigma
        share = scipy.special.ndtr(z - power * self.sigma)
        return np.exp(power * mu + (power * self.sigma) ** 2 / 2) * share

    def _available_below(self, ratio: Floats | float) -> Floats:
        """E[W; G < ratio·knee]."""
        linear = self._moment(1, np.maximum(ratio, 1)) - self._moment(1, 1.0)
        return self.knee_mw * (self._moment(2, np.minimum(ratio, 1)) + linear)

    def mean_mw(self) -> float:
        return float(self._available_below(np.inf))

    def shortfall(self, mw: Floats) -> Floats:
        """The MW that are scheduled but expected to be missing: E[max(P − W, 0)]."""
        share = np.maximum(mw, 0) / self.knee_mw
        ratio = np.where(share < 1, np.sqrt(share), share)
        return mw * self._moment(0, ratio) - self._available_below(ratio)


def renewable_costs(source: Wind | Solar, mw: Floats) -> dict[str, Floats]:
    """The three parts of the expected $/h of a renewable unit that is scheduled at `mw`."""
    shortfall = source.shortfall(mw)
    return {
        "direct": source.direct * mw,
        "reserve": source.reserve * shortfall,
        "penalty": source.penalty * (shortfall - mw + source.mean_mw()),
    }

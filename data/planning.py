"""What a planning study adds to a single state: scenarios, outages and prices.

Equipment goes by its index. docs/planning.md has the conventions.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from numbers import Real
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
from pydantic import Field, PlainValidator, SerializerFunctionWrapHandler, model_serializer

from .network import Floats
from .scenarios import Profile, Scenario
from .schema import NonNegative, Positive, Record

HOURS_A_YEAR = 8760
_HOURS_A_LEAP_YEAR = 8784
# A sum of hours may be off by this share: a leap year, 52 weeks, 360 days or three times 33%.
_ROUNDING = 0.015

Corrective = Literal["voltages", "taps", "capacitors"]
Response = Literal["automatic", "textbook"]


def is_about(hours: float, whole: float) -> bool:
    """Whether some hours make that whole, but for rounding."""
    return abs(hours - whole) <= _ROUNDING * whole


def recovery_factor(rate: float, years: float) -> float:
    """The share of a capital that is due each year, to repay it over so many."""
    discounted = 1 - (1 + rate) ** -years
    return rate / discounted if discounted > 1e-9 else 1 / years


BySite = tuple[tuple[str, float], ...]  # each site as it was typed, with its price


def _dollars(value: Any) -> float:
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    if not (is_number and 0 <= value < math.inf):
        raise ValueError(f"expected a number of $ that is at least 0, not {value!r}")
    return float(value)


def _dollars_or_table(value: Any) -> float | BySite:
    if not isinstance(value, Mapping):
        return _dollars(value)
    if not value:
        raise ValueError("the table of sites is empty")
    return tuple((str(site), _dollars(dollars)) for site, dollars in value.items())


class DeviceCost(Record):
    fixed: Annotated[float | BySite, PlainValidator(_dollars_or_table)] = Field(
        0.0,
        description="$ for each device, whatever its size. Or a table by site, such as "
        '`{ "3-4" = 2e6, "4-6" = 5e6 }`',
    )
    per_mva: NonNegative = Field(0.0, description="$ for each MVA of its size")
    per_mw: NonNegative = Field(0.0, description="$ for each MW of a battery")
    per_mwh: NonNegative = Field(0.0, description="$ for each MWh of a battery")
    yearly: NonNegative = Field(0.0, description="$ a year for each device, to run and maintain it")
    years: Positive | None = Field(None, description="Its life, if not that under `[economics]`")

    @model_serializer(mode="plain")
    def _as_given(self) -> dict[str, Any]:
        """A study's hash covers this, and must stay as it was before the later keys."""
        return {name: value for name, value in self if value or name in ("fixed", "per_mva")}


class Economics(Record):
    """The terms on which a device's capital becomes a cost for each hour."""

    rate: NonNegative = Field(0.08, le=1, description="The discount rate, as a share a year")
    years: Positive = Field(20.0, description="The life of a device")
    hours_a_year: Positive = Field(
        HOURS_A_YEAR,
        le=_HOURS_A_LEAP_YEAR,
        description="The hours of a year that the scenarios, the profile or the one state stand "
        "for. Required if devices have costs and the scenarios' hours add up to neither a year, "
        "1 nor 100",
    )

    @model_serializer(mode="wrap")
    def _without_whole_year(self, dump: SerializerFunctionWrapHandler) -> Any:
        """A study's hash covers this, and must stay as in checkpoints from before the key."""
        fields = dump(self)
        if self.hours_a_year == HOURS_A_YEAR:
            fields.pop("hours_a_year", None)
        return fields

    @property
    def recovery_factor(self) -> float:
        """The share of the capital that is due each year."""
        return recovery_factor(self.rate, self.years)


class Change(NamedTuple):
    """What an outage makes of one load or one unit's output, in MW or Mvar.

    The new value is `added`, plus shares of values from before the outage: 30% more load at
    bus index 4 is Change(4, 0, ((4, 1.3),)). Another bus's share is load that moves from there.
    """

    item: int
    added: float
    shares: tuple[tuple[int, float], ...] = ()


@dataclass(frozen=True)
class Outage:
    """What is lost or changed at once, in one contingency."""

    name: str  # "branch 5", "generator 2", or what a file calls it; all different
    branches: tuple[int, ...] = ()
    generators: tuple[int, ...] = ()
    buses: tuple[int, ...] = ()  # disconnected; every branch at them is among `branches`
    load_mw: tuple[Change, ...] = ()  # by bus, each once
    load_mvar: tuple[Change, ...] = ()
    unit_mw: tuple[Change, ...] = ()  # by generator, each once
    shunts: tuple[tuple[int, float, float], ...] = ()  # a bus, and the Gs and Bs that it loses
    capacitors: tuple[int, ...] = ()  # the buses whose capacitor, a control of the study, is lost
    probability: float = 0.0  # 0 if none is given
    new_circuit: int | None = None  # which of the circuits that are built it takes, from 0

    @property
    def only_switches(self) -> bool:
        """Whether it does nothing but take out branches, units and buses."""
        changes = self.load_mw, self.load_mvar, self.unit_mw, self.shunts, self.capacitors
        return not any(changes)


@dataclass(frozen=True)
class Security:
    """The outages that a study must withstand, the limits after them, and what may respond."""

    outages: tuple[Outage, ...] = ()
    left_out: tuple[str, ...] = ()  # the names of those that "textbook" cannot run
    # Scenario and outage, where the network splits only with that scenario's branches out.
    skipped: tuple[tuple[int, int], ...] = ()
    rating: Literal["rate_b", "rate_c"] | float = "rate_c"
    voltage: tuple[float, float] | None = None
    redispatch: float = 0.0
    corrective: tuple[Corrective, ...] = ()
    response: Response = "automatic"
    pickup: tuple[float, ...] = ()  # each generator's share of a loss; () goes by Pmax
    pickup_within: Literal["island", "area"] = "island"
    set_aside: tuple[str, ...] = ()  # the names of those that `except` takes off the list
    overload_steps: tuple[tuple[float, float], ...] = ()  # MVA, and what each beyond counts for

    @property
    def is_textbook(self) -> bool:
        return self.response == "textbook"

    @cached_property
    def likelihoods(self) -> Floats:
        """What each outage counts for in the terms: its probability, or 1 if none has any."""
        given = np.array([outage.probability for outage in self.outages], float)
        return given if given.any() else np.ones(len(given))

    def lost_in(self, outage: int) -> Outage:
        """The outage with that number. A negative one stands for nothing lost."""
        return self.outages[outage] if outage >= 0 else Outage("")

    def with_circuits(self, built: int) -> "Security":
        """The same without the outages of circuits beyond so many. Those come last."""
        kept = [one for one in self.outages if one.new_circuit in (None, *range(built))]
        return self if len(kept) == len(self.outages) else replace(self, outages=tuple(kept))

    def applying_to(self, scenario: int) -> list[int]:
        """The numbers of the outages that are not skipped in a scenario."""
        skipped = {outage for at, outage in self.skipped if at == scenario}
        return [k for k in range(len(self.outages)) if k not in skipped]


@dataclass(frozen=True)
class Planning:
    """A study's scenarios, outages and economics. Empty, it leaves one state with nothing lost."""

    listed: tuple[Scenario, ...] = ()
    profile: Profile | None = None  # takes the place of `listed`
    security: Security | None = None
    economics: Economics = field(default_factory=Economics)

    @property
    def scenarios(self) -> tuple[Scenario, ...] | Profile:
        """The scenarios. With none given, the study as it stands is the only one."""
        return self.profile or self.listed or (Scenario(),)

"""A study, with every name in its file resolved against the network."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from html import escape
from typing import Any, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from .curves import Emission, Fuel, Solar, ValvePoint, Wind
from .device import Device, Storage
from .network import Floats, Network
from .planning import DeviceCost, Planning, Security
from .schema import NonNegative, Positive, Record, Whole


class Objective(Record):
    """The weight of each built-in term in what a study minimises."""

    fuel_cost: NonNegative = Field(0.0, description="Weight of the cost of generation, $/h")
    loss: NonNegative = Field(0.0, description="Weight of the branch losses, MW")
    voltage_deviation: NonNegative = Field(0.0, description="Weight of Σ|V − 1| at load buses")
    emission: NonNegative = Field(0.0, description="Weight of the emission, t/h")
    l_index: NonNegative = Field(0.0, description="Weight of the largest L-index")
    unserved: NonNegative = Field(0.0, description="Weight of the MW not served with nothing lost")
    shedding: NonNegative = Field(0.0, description="Weight of the MW shed, summed over the outages")
    overload: NonNegative = Field(
        0.0, description="Weight of the MVA beyond emergency ratings, summed over the outages"
    )
    voltage_excess: NonNegative = Field(
        0.0, description="Weight of the p.u. outside emergency limits, summed over the outages"
    )
    loadability: NonNegative = Field(0.0, description="Weight of the load factor, subtracted")
    investment: NonNegative = Field(0.0, description="Weight of the devices' capital cost, $/h")

    @model_validator(mode="after")
    def _something_counts(self) -> Self:
        if self.model_fields_set and not any(self.model_dump().values()):
            raise ValueError("every weight is 0, so there is nothing to minimise")
        return self


class Search(Record):
    algorithm: str = Field("ga", description="The metaheuristic that chooses the plans")
    seed: Whole = Field(0, ge=0, description="The same seed gives the same result")
    budget: Whole | None = Field(None, ge=1, description="The most solves by Ipopt to spend")
    time_limit: Positive | None = Field(None, description="Seconds")


OUTAGE_TERMS = ("shedding", "overload", "voltage_excess")
PLANNING_TERMS = ("unserved", *OUTAGE_TERMS, "loadability", "investment")
TERMS = tuple(name for name in Objective.model_fields if name not in PLANNING_TERMS)


@dataclass(frozen=True)
class Control:
    """The tap of a branch, or the capacitor at a bus."""

    index: int
    low: float
    high: float
    step: float | None = None
    initial: float = 0.0  # of a capacitor: the Mvar that the case has switched in

    @property
    def level_count(self) -> int:
        """How many settings the control can take, or 0 if it is continuous."""
        return int((self.high - self.low) / self.step + 1e-9) + 1 if self.step else 0

    @cached_property
    def levels(self) -> Floats:
        return np.round(self.low + (self.step or 0) * np.arange(self.level_count), 12)

    def position(self, value: float) -> float:
        """How many steps a value is above the lower limit, within the levels that there are."""
        return min(max((value - self.low) / (self.step or np.inf), 0.0), self.level_count - 1.0)

    def nearest(self, value: Floats | float) -> Floats:
        """The closest setting that the control can take."""
        if not self.step:
            return np.clip(value, self.low, self.high)
        steps = np.rint((np.asarray(value) - self.low) / self.step)
        return self.levels[np.clip(steps, 0, self.level_count - 1).astype(int)]


@dataclass(frozen=True)
class Unit:
    """What a study says of a generator that a case file cannot."""

    valve_point: ValvePoint | None = None
    fuels: tuple[Fuel, ...] = ()
    prohibited: tuple[tuple[float, float], ...] = ()
    emission: Emission | None = None
    renewable: Wind | Solar | None = None

    @property
    def replaces_case_cost(self) -> bool:
        """Whether its fuels, or its wind or sun, take the place of the case's cost curve."""
        return bool(self.fuels or self.renewable)

    @property
    def has_pieces(self) -> bool:
        return bool(self.valve_point or self.fuels or self.prohibited)


@dataclass(frozen=True)
class DeviceGroup:
    """`count` like devices, to be placed among `sites`: indices of buses or of branches."""

    device: Device
    count: int
    sites: tuple[int, ...]
    cost: DeviceCost | None = None
    responds: bool = True  # or else it keeps its settings after an outage
    fixed_by_site: tuple[float, ...] = ()  # $, in the order of `sites`, if the cost has a table
    name: str = ""

    def holds(self, setting: str) -> bool:
        """Whether its devices keep that setting after an outage."""
        return not self.responds or setting in self.device.held_settings


CommitmentRule = Literal["case", "whole", "shares"]


class Commitment(NamedTuple):
    """How the study decides which units run, and the units that it decides on."""

    rule: CommitmentRule = "case"
    units: tuple[int, ...] = ()

    @property
    def whole_units(self) -> tuple[int, ...]:
        """The units that a plan must have either on or off."""
        return self.units if self.rule == "whole" else ()


class Shares(NamedTuple):
    """What a study's commitment has made of one state."""

    on: Floats  # by generator: the share by which it is on
    whole: Network  # with every unit's own limits and costs


def _counts(**counts: Any) -> str:
    """The counts in words, as in "30 buses, 1 tap". What there is none of is left out."""
    plural = {noun: noun + ("es" if noun.endswith(("s", "ch")) else "s") for noun in counts}
    return ", ".join(f"{n:,} {k if n == 1 else plural[k]}" for k, n in counts.items() if n)


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """A network with its controls, its devices to place, and what to minimise."""

    name: str
    title: str
    network: Network  # with the study's loads, limits and generators
    weights: Mapping[str, float]  # of the terms that count
    l_index_limit: float | None = None
    taps: tuple[Control, ...] = ()
    capacitors: tuple[Control, ...] = ()
    units: Mapping[int, Unit] = field(default_factory=dict)  # by generator index
    devices: tuple[DeviceGroup, ...] = ()
    search: Search = field(default_factory=Search)
    source: str = ""  # what messages call it
    loaded_with: Mapping[str, Any] = field(default_factory=dict)  # beyond what the source says
    planning: Planning = field(default_factory=Planning)
    commitment: Commitment = field(default_factory=Commitment)
    shares: Shares | None = None  # only in a state whose units have been committed

    def __repr__(self) -> str:
        facts = self._facts()
        shown = (facts[key] for key in ("network", "devices", "planning") if key in facts)
        return f"<study {self.name}: {'; '.join(shown)}; objective {facts['objective']}>"

    def _repr_html_(self) -> str:
        cell = '<td style="text-align: left">{}</td>'.format
        rows = (f"<tr><th>{k}</th>{cell(escape(v))}</tr>" for k, v in self._facts().items())
        # Without these classes, whatever lies between two $ is set as mathematics.
        return (
            f'<div class="tex2jax_ignore mathjax_ignore"><b>{escape(self.title)}</b>'
            f"<table>{''.join(rows)}</table></div>"
        )

    def _facts(self) -> dict[str, str]:
        network = self.network
        on = self.network.bus_on
        scenarios = len(self.planning.scenarios)
        units = network.unit_on.sum()
        load = (network.buses.pd[on], network.buses.qd[on])
        terms = (name if w == 1 else f"{w:g} × {name}" for name, w in self.weights.items())
        groups = (
            f"{g.count} {g.device.kind} on {_counts(site=len(g.sites))}" for g in self.devices
        )
        outages = len(self.security.outages)
        facts = {
            "network": _counts(bus=on.sum(), branch=network.branch_on.sum(), generator=units),
            "load": "{:,.1f} MW, {:,.1f} Mvar".format(*map(np.sum, load)),
            "objective": ", ".join(terms),
            "controls": _counts(tap=len(self.taps), capacitor=len(self.capacitors)),
            "devices": ", ".join(groups),
            "planning": _counts(scenario=scenarios if scenarios > 1 else 0, outage=outages),
        }
        return {key: words for key, words in facts.items() if words}

    def weighs(self, term: str) -> bool:
        """Whether the term counts in the objective."""
        return term in self.weights

    @property
    def security(self) -> Security:
        """The study's security, which is empty if it has no outages."""
        return self.planning.security or Security()

    @property
    def planning_parts(self) -> list[str]:
        """Whatever makes this more than one state at a given load, as its file names it."""
        planning = self.planning
        tables = {
            "[[scenarios]]": planning.listed,
            "[profile]": planning.profile,
            "[security]": planning.security,
            f'commitment = "{self.commitment.rule}"': self.commitment.rule != "case",
        }
        weighed = [f"a weight on {term}" for term in PLANNING_TERMS if self.weighs(term)]
        return [name for name, given in tables.items() if given] + weighed

    @property
    def has_storage(self) -> bool:
        return any(isinstance(group.device, Storage) for group in self.devices)

    @property
    def switched_units(self) -> list[int]:
        """The units that may be off, by the study's commitment or in some row of its profile."""
        profile = self.planning.profile
        by_tables = profile.status.items.tolist() if profile and profile.status else []
        return sorted({*self.commitment.units, *by_tables})

    @property
    def may_do_without(self) -> str:
        """What the study may leave out of a state, in words. A relaxation would keep it in."""
        if self.commitment.units:
            return "units that may be off"
        return "load that may go unserved" if self.weighs("unserved") else ""

    @property
    def rerated_branches(self) -> list[int]:
        """The branches whose rating changes from row to row of the profile."""
        profile = self.planning.profile
        return profile.rating_mva.items.tolist() if profile and profile.rating_mva else []

    @property
    def has_costs(self) -> bool:
        return bool(self.network.p_costs)

    @property
    def has_emission(self) -> bool:
        return not self.without_emission() and any(u.emission for u in self.units.values())

    def without_emission(self) -> list[int]:
        """The fuel-burning generators in service that have no emission curve."""
        network = self.network
        burning = np.flatnonzero(network.unit_on & (network.generators.pmax > 0)).tolist()
        units = ((index, self.units.get(index, Unit())) for index in burning)
        return [index for index, unit in units if not (unit.emission or unit.renewable)]

    @property
    def needs_l_index(self) -> bool:
        return "l_index" in self.weights or self.l_index_limit is not None

"""The schema of study files. It validates them, and their reference page is made from it."""

from collections.abc import Callable
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    ConfigDict,
    Field,
    StrictBool,
    WrapValidator,
    model_validator,
)

from ..curves import Emission, Fuel, Quadratic, Solar, ValvePoint, Wind, check_fuels
from ..derived.omissions import known_keys
from ..derived.sites import Place
from ..planning import DeviceCost, Economics
from ..schema import Positive, PositiveRange, Range, Record, Whole, plain
from ..study import CommitmentRule, Objective, Search
from .places import places_or
from .planning_tables import ProfileTable, ScenarioEntry, SecurityTable


class Limits(Record):
    """The table `[limits]`."""

    load_voltage: PositiveRange | None = Field(None, description="At buses without a generator")
    generator_voltage: PositiveRange | None = Field(None, description="At buses with a generator")
    l_index: Positive | None = Field(None, description="The largest L-index allowed")
    line_ratings: Literal["mva", "current"] | None = Field(
        None,
        description='`"current"`: a line\'s rating times the voltage at that end. `"mva"`: every '
        "rating is MVA. By default, as a RAW case's header says, and else MVA",
    )


class Taps(Record):
    """The table `[taps]`."""

    branches: Annotated[list[Place] | Literal["all"], places_or("all")] = Field(
        description='A list, or `"all"`: every branch in service whose ratio is not 0'
    )
    range: PositiveRange = Field(description="The lowest and the highest ratio")
    step: Positive | None = Field(None, description="Counts from the lower limit")


def _or_case(value: Any, as_list: Callable[[Any], list[int]]) -> list[int] | str:
    """Lets the word "case" stand in place of a list of buses."""
    if not isinstance(value, str):
        return as_list(value)
    if value.strip().lower() != "case":
        raise ValueError(f'expected "case" or a list such as [10, 24], not {value!r}')
    return "case"


class Capacitors(Record):
    """The table `[capacitors]`."""

    buses: Annotated[list[Whole], WrapValidator(_or_case)] = Field(
        description='Bus numbers, or `"case"`: a RAW case\'s switched shunts, each between the '
        "sums of its inductive and its capacitive blocks"
    )
    mvar: Range | None = Field(
        None, description="Mvar at 1 p.u., on top of the case's shunt; a list of buses needs it"
    )
    step: Positive | None = Field(None, description="Counts from the lower limit")

    @property
    def are_the_cases(self) -> bool:
        return isinstance(self.buses, str)

    @model_validator(mode="after")
    def _one_range(self) -> Self:
        if not self.are_the_cases and self.mvar is None:
            raise ValueError("the key 'mvar' is missing")
        if self.are_the_cases and (self.mvar or self.step):
            key = "mvar" if self.mvar else "step"
            raise ValueError(f'{key} cannot go with buses = "case", whose blocks give each range')
        return self


class Generator(Record):
    """One of the `[[generators]]`: a change to a unit of the case, or a new unit."""

    bus: Whole = Field(description="Bus number")
    unit: Whole = Field(1, ge=1, description="2 for the second generator listed at the bus")
    new: bool = Field(False, description="Adds a generator instead of changing one")
    mw: Range | None = Field(None, description="Limits; wind and solar default to 0..rated_mw")
    mvar: Range | None = Field(None, description="Limits; a new unit needs them")
    cost: Quadratic | None = Field(None, description="a + b·P + c·P², in place of the case's")
    valve_point: ValvePoint | None = Field(None, description="Adds |d·sin(e·(Pmin − P))|")
    fuels: Annotated[list[Fuel], AfterValidator(check_fuels)] = Field(
        [], description="One quadratic for each range; the cheaper holds at a shared boundary"
    )
    prohibited_mw: list[Range] = Field([], description="Open intervals that the unit must avoid")
    emission: Emission | None = Field(None, description="The unit's emission, t/h")
    wind: Wind | None = Field(None, description="Makes the unit a wind farm")
    solar: Solar | None = Field(None, description="Makes the unit a solar plant")

    @model_validator(mode="after")
    def _one_cost(self) -> Self:
        given = [key for key in ("cost", "fuels", "wind", "solar") if getattr(self, key)]
        if self.valve_point and (self.wind or self.solar):
            given.append("valve_point")
        if len(given) > 1:
            raise ValueError(f"{given[0]} and {given[1]} cannot both price one unit")
        if self.new and "unit" in self.model_fields_set:
            raise ValueError("unit picks one of the case's generators, so it cannot go with new")
        return self


class DeviceEntry(Record):
    """One of the `[[devices]]`."""

    model_config = ConfigDict(extra="allow")  # the ratings, which the kind itself validates

    kind: str = Field(
        description="`svc`, `statcom`, `tcsc`, `tcps`, `sssc`, `upfc`, `cupfc`, `battery`, "
        "`uprate` or `circuit`"
    )
    name: str = Field("", description="What `appraise` calls this option, if not by its kind")
    count: Whole = Field(1, ge=1, description="How many to place")
    at: Annotated[list[Place] | Literal["weak", "all"] | None, places_or("weak", "all")] = Field(
        None, description='Candidate sites, by default `"all"`; `"weak"`: at the five weakest buses'
    )
    cost: DeviceCost | None = Field(None, description="What each one costs; there is no default")
    responds: Annotated[StrictBool, BeforeValidator(plain)] = Field(
        True, description="With `false` it keeps its setting after an outage"
    )


class StudyFile(Record):
    """A whole study file."""

    title: str = Field("", description="Free text")
    case: str = Field(description="A path relative to the study file, or a bundled case")
    costs: str | None = Field(
        None,
        min_length=1,
        description="A PSS/E OPF data file (`.rop`) with the units' cost curves. "
        "MW limits stay the case's",
    )
    leave_out: Annotated[list[str], BeforeValidator(known_keys)] = Field(
        [], description="Kinds of [data in the case](case-files.md#leaving-data-out) to do without"
    )
    load_scale: Positive = Field(1.0, description="Multiplies every P and Q load")
    dispatch: Literal["free", "fixed"] = Field(
        "free",
        description='`"fixed"` holds every unit but the slack at the case\'s MW, unless its entry '
        "under `[[generators]]` has `mw`",
    )
    commitment: CommitmentRule = Field(
        "case",
        description='Which units run. `"whole"` [chooses](year.md#units-on-or-off) among those '
        'with Pmin > 0, and `"shares"` is the relaxation of that',
    )
    objective: Objective | None = Field(None, description="By default `fuel_cost = 1`")
    limits: Limits | None = Field(None, description="Override the case's, in p.u.")
    taps: Taps | None = Field(None, description="Transformers whose ratio is a control")
    capacitors: Capacitors | None = Field(None, description="Switched shunts")
    generators: list[Generator] = Field([], description="Changed and added generators")
    devices: list[DeviceEntry] = Field([], description="Devices to place")
    scenarios: list[ScenarioEntry] = Field([], description="Periods that share the devices")
    profile: ProfileTable | None = Field(None, description="Scenarios from a table instead")
    security: SecurityTable | None = Field(None, description="Outages to withstand")
    economics: Economics | None = Field(None, description="Turns a device's cost into $/h")
    search: Search | None = Field(None, description="How the search is run. Flags override it")

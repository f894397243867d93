"""The tables of a study file that make it a planning study."""

from collections.abc import Mapping
from contextlib import suppress
from datetime import date, datetime, time
from itertools import pairwise
from math import inf
from numbers import Integral, Real
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator, model_validator

from .. import caps
from ..derived.sites import Place
from ..errors import suggestion
from ..planning import Corrective, Response
from ..schema import NonNegative, Positive, PositiveRange, Range, Record, Whole
from .places import places_or

Selection = list[Place] | Literal["all", "none"]


def _rating(value: Any) -> Any:
    if isinstance(value, str) and _word(value) in ("rate_b", "rate_c"):
        return _word(value)
    if isinstance(value, Real) and not isinstance(value, bool) and 0 < float(value) < inf:
        return float(value)
    raise ValueError(
        f'expected "rate_c", "rate_b" or a factor on rate A, such as 1 or 1.2, not {value!r}'
    )


def _corrective(value: Any) -> list[str]:
    """The corrective controls in one fixed order, so that equal studies have one hash."""
    given = value if isinstance(value, list | tuple | set) else [value]
    words = [str(word).strip().lower() for word in given]
    known = get_args(Corrective)
    for word in words:
        if word not in known:
            raise ValueError(f"unknown control {word!r}; {suggestion(word, known)}")
    return [word for word in known if word in words]


def _word(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


def _pairs(value: Any) -> Any:
    steps = value.tolist() if hasattr(value, "tolist") else value
    is_list = isinstance(steps, list | tuple)
    if not is_list or not all(isinstance(step, list | tuple) and len(step) == 2 for step in steps):
        raise ValueError(
            f"expected pairs of MVA and factor, such as [[2, 5], [52, 1000]], not {value!r}"
        )
    return steps


def _rising(steps: list[tuple[float, float]]) -> list[tuple[float, float]]:
    """Checks that the steps rise.

    A penalty that flattens is not convex, and would reward piling overloads on one branch.
    """
    if len(steps) > caps.MAX_OVERLOAD_STEPS:
        raise ValueError(f"there are more than {caps.MAX_OVERLOAD_STEPS} steps, the limit")
    for (mva, factor), (next_mva, next_factor) in pairwise([(0.0, 1.0), *steps]):
        if next_mva <= mva:
            raise ValueError(
                f"the MVA must rise from step to step, but {next_mva:g} follows {mva:g}"
            )
        if next_factor < factor:
            raise ValueError(
                f"the factors must rise from 1, but {next_factor:g} follows {factor:g}"
            )
    return steps


OverloadSteps = Annotated[
    list[tuple[Positive, Positive]], BeforeValidator(_pairs), AfterValidator(_rising)
]


class ScenarioGenerator(Record):
    """A unit that has other limits in one scenario."""

    bus: Whole = Field(description="Bus number")
    unit: Whole = Field(1, ge=1, description="2 for the second generator listed at the bus")
    mw: Range = Field(description="Limits in this scenario")


class ScenarioEntry(Record):
    """One of the `[[scenarios]]`."""

    name: str = Field("", description='By default `"scenario 1"`, and so on')
    hours: Positive = Field(1.0, description="A weight: its share is its hours over the sum")
    load_scale: Positive = Field(
        1.0, description="Multiplies the loads, after the study's own `load_scale`"
    )
    branches_out: Annotated[list[Place], places_or(empty=True)] = Field(
        [], description="Branches out of service throughout"
    )
    generators: list[ScenarioGenerator] = Field([], description="Units with other limits")


Holds = Literal[
    "area_load_mw", "zone_load_mw", "load_mw", "load_shape", "max_mw", "mw", "status", "rating_mva"
]


def _holds(value: Any) -> Any:
    if isinstance(value, str) and _word(value) not in get_args(Holds):
        raise ValueError(f"unknown kind {value!r}; {suggestion(value, get_args(Holds))}")
    return _word(value)


def _renaming(value: Any) -> dict[str, str]:
    """Each picked column with what it stands for. A listed one stands for what its title says."""
    listed = [value] if isinstance(value, str) else value
    pairs = listed.items() if isinstance(listed, Mapping) else None
    if isinstance(listed, list | tuple):
        pairs = {title: title for title in listed if isinstance(title, str | Integral)}.items()
    are_titles = all(isinstance(to, str | Integral) for _, to in pairs or ())
    if not (pairs and are_titles and len(pairs) == len(listed)):
        raise ValueError(f'expected titles, as in ["COAST"] or {{ COAST = 1 }}, not {value!r}')
    return {str(title).strip(): str(to).strip() for title, to in pairs}


def _day(value: Any) -> date:
    """A date of TOML's, or one in quotes."""
    with suppress(ValueError):
        moment = datetime.fromisoformat(str(value).strip())
        if moment.time() == time():
            return moment.date()
    raise ValueError(f'expected a day such as "2030-01-31", not {str(value)!r}')


class PublishedTable(Record):
    """One of the `tables` of a profile."""

    file: str = Field(
        min_length=1, description="A CSV file or an .xlsx workbook, relative to the study file"
    )
    holds: Annotated[Holds, BeforeValidator(_holds)] = Field(
        description="[What each column gives](year.md#tables)"
    )
    columns: Annotated[dict[str, str], PlainValidator(_renaming)] = Field(
        {},
        description="Picks columns and says what each stands for: `{ COAST = 1 }`. By default all",
    )
    sheet: str | None = Field(None, min_length=1, description="In a workbook that has several")


class ProfileTable(Record):
    """The table `[profile]`."""

    file: str | None = Field(
        None,
        min_length=1,
        description="A CSV file, an .xlsx workbook or a MATPOWER change table of loads, "
        "relative to the study file",
    )
    tables: list[PublishedTable] = Field(
        [], description="Tables as they are published, in place of `file` or beside it"
    )
    start: Annotated[date | None, PlainValidator(_day)] = Field(
        None, description='The first day, such as `"2030-01-31"`. By default that of the first row'
    )
    days: Whole | None = Field(
        None, ge=1, le=caps.MAX_PROFILE_ROWS, description="How many. By default to the last row"
    )
    representative: Whole = Field(
        12,
        ge=1,
        le=caps.MAX_SCENARIOS,
        description="How many rows to search on. With a battery it counts days, by default up to 4",
    )

    @model_validator(mode="after")
    def _has_rows(self) -> Self:
        if not (self.file or self.tables):
            raise ValueError("the key 'file' is missing, and there are no `tables`")
        return self


class SecurityTable(Record):
    """The table `[security]`: the outages, and what the grid may do after one."""

    response: Annotated[Response, BeforeValidator(_word)] = Field(
        "automatic",
        description='`"automatic"`: units share a loss and hold their voltages within their Mvar '
        'limits, and what is cut off goes dark. `"textbook"`: the slack alone picks up, voltages '
        "are rigid, and outages that split the network are left out",
    )
    branches: Annotated[Selection | None, places_or("all", "none", empty=True)] = Field(
        None,
        description='A list, `"none"`, or `"all"`: each in service. '
        'By default `"all"`, or `"none"` with a `file`',
    )
    generators: Annotated[Selection, places_or("all", "none", example="[2, 5]", empty=True)] = (
        Field(
            "none", description='A list of 1-based rows, or `"all"`: each in service with Pmax > 0'
        )
    )
    dc_lines: Annotated[Literal["all", "none"], BeforeValidator(_word)] = Field(
        "none", description='`"all"`: the loss of each DC line in service'
    )
    file: str | None = Field(
        None, min_length=1, description="A PSS/E `.con` file or a MATPOWER change table"
    )
    subsystems: str | None = Field(
        None,
        min_length=1,
        description="The PSS/E `.sub` file that defines the subsystems of a `.con` file. "
        "By default the one named like it",
    )
    set_aside: Annotated[list[Place], places_or(example='[4, "6-9", "north"]', empty=True)] = Field(
        [], alias="except", description="Branches, or names of outages, to set aside"
    )
    pickup: str = Field(
        "pmax",
        min_length=1,
        description='Each unit\'s share in making up a loss: `"pmax"`, or a PSS/E `.inl` file',
    )
    pickup_within: Annotated[Literal["island", "area"], BeforeValidator(_word)] = Field(
        "island",
        description='`"area"`: only units in the areas of the lost unit\'s bus, or of the lost '
        "branch's two ends",
    )
    rating: Annotated[Literal["rate_b", "rate_c"] | float, PlainValidator(_rating)] = Field(
        "rate_c",
        description='After an outage: `"rate_c"` (where that is 0, rate B, then rate A), '
        '`"rate_b"`, or a factor on rate A',
    )
    voltage: PositiveRange | None = Field(
        None, description="After an outage, each bus's limits widen to at least this range"
    )
    redispatch: NonNegative = Field(
        0.0, le=1, description="The share of its Pmax by which a unit may move after an outage"
    )
    corrective: Annotated[list[Corrective], PlainValidator(_corrective)] = Field(
        [], description='Which of `"voltages"`, `"taps"`, `"capacitors"` may move after an outage'
    )
    overload_steps: OverloadSteps = Field(
        [],
        description="`[[2, 5], [52, 1000]]`: on each branch, an MVA beyond the first 2 counts "
        "5 times in `overload`, and one beyond 52 counts 1,000 times",
    )

    @property
    def pickup_file(self) -> str | None:
        return None if _word(self.pickup) == "pmax" else self.pickup

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if self.response == "textbook" and (self.pickup_file or self.pickup_within == "area"):
            key = "pickup" if self.pickup_file else "pickup_within"
            raise ValueError(
                f'{key} cannot go with response = "textbook", where the slack alone picks up'
            )
        if self.subsystems and not self.file:
            raise ValueError("subsystems serves a .con file, and there is no `file`")
        return self

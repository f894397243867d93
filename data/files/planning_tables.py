"""The tables of a study file that make it a planning study."""

from math import inf
from numbers import Real
from typing import Annotated, Any, Literal, get_args

from pydantic import Field, PlainValidator

from .. import caps
from ..derived.sites import Place
from ..errors import suggestion
from ..planning import Corrective
from ..schema import NonNegative, Positive, PositiveRange, Range, Record, Whole
from .places import places_or

Selection = list[Place] | Literal["all", "none"]


def _rating(value: Any) -> Any:
    if isinstance(value, str) and value.strip().lower() in ("rate_b", "rate_c"):
        return value.strip().lower()
    if isinstance(value, Real) and not isinstance(value, bool) and 0 < float(value) < inf:
        return float(value)
    raise ValueError(
        f'expected "rate_c", "rate_b" or a factor on rate A, such as 1 or 1.2, not {value!r}'
    )


def _corrective(value: Any) -> list[str]:
    """In one order, so that equal studies have one hash."""
    given = value if isinstance(value, list | tuple | set) else [value]
    words, known = [str(word).strip().lower() for word in given], get_args(Corrective)
    for word in words:
        if word not in known:
            raise ValueError(f"unknown control {word!r}; {suggestion(word, known)}")
    return [word for word in known if word in words]


class ScenarioGenerator(Record):
    bus: Whole = Field(description="Bus number")
    unit: Whole = Field(1, ge=1, description="2 for the second generator listed at the bus")
    mw: Range = Field(description="Limits in this scenario")


class ScenarioEntry(Record):
    name: str = Field("", description='By default `"scenario 1"`, and so on')
    hours: Positive = Field(1.0, description="A weight: its share is its hours over the sum")
    load_scale: Positive = Field(1.0, description="On top of the study's")
    branches_out: Annotated[list[Place], places_or(empty=True)] = Field(
        [], description="Branches out of service throughout"
    )
    generators: list[ScenarioGenerator] = Field([], description="Units with other limits")


class ProfileTable(Record):
    file: str = Field(min_length=1, description="A CSV file, relative to the study file")
    representative: Whole = Field(
        12, ge=1, le=caps.MAX_SCENARIOS, description="How many rows to search on"
    )


class SecurityTable(Record):
    branches: Annotated[Selection | None, places_or("all", "none", empty=True)] = Field(
        None,
        description='A list, `"none"`, or `"all"`: each whose loss leaves its island whole. '
        'By default `"all"`, or `"none"` with a `file`',
    )
    generators: Annotated[Selection, places_or("all", "none", example="[2, 5]", empty=True)] = (
        Field(
            "none", description='A list of 1-based rows, or `"all"`: each in service with Pmax > 0'
        )
    )
    file: str | None = Field(
        None, min_length=1, description="A PSS/E `.con` file or a MATPOWER change table"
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

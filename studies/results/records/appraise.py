"""The result of `appraise`."""

from typing import Literal

from .base import Number, Record, Summary
from .security import Security
from .solve import Alternative, Economics, SearchOptions, Verification
from .state import Device, DeviceEffect
from .year import Commitment, Year


class Option(Record):
    """One thing that might be built, at its best sites and sizes. Its keys are those of `solve`."""

    name: str
    """The `name` of its `[[devices]]` table, or else its kind."""
    status: Literal["feasible", "infeasible", "failed"]
    """Whether the grid holds every hard limit with it, in every row."""
    message: str = ""
    """Why it does not."""
    devices: list[Device]
    """What it builds."""
    device_effects: list[DeviceEffect] = []
    """What each device does to the grid."""
    objective: float | None
    """The objective with it, its investment included."""
    terms: dict[str, Number]
    """Every term that the data allows."""
    economics: Economics | None
    """What it costs and saves."""
    year: Year | None
    """With a profile, the sums over its rows."""
    security: Security | None = None
    """What the outages do."""
    verification: Verification | None = None
    """How the power flow confirmed it."""
    alternatives: list[Alternative] = []
    """Its runners-up at other sites."""


class Turn(Record):
    """A point at which another option wins."""

    at: Number
    """The discount rate, or the factor on all of an option's costs."""
    winner: str | None
    """The option that wins from there on. `null` is to build nothing."""


class Sensitivity(Record):
    """How far prices and the discount rate can move, with every option's sites and sizes held."""

    winner: str | None
    """The best single option. `null` if that is to build nothing."""
    dearer: Turn | None
    """The factor on the winner's costs at which it loses."""
    cheaper: list[Turn]
    """For each option that would win if it cost less: the factor on its costs."""
    lower_rate: Turn | None
    """The nearest lower rate at which the winner changes, if there is one down to 0."""
    higher_rate: Turn | None
    """The nearest higher one, up to 100%."""


class AppraiseSummary(Summary):
    """The result of `appraise`."""

    command: str = "appraise"
    options: list[Option]
    """Each option by itself, the best net present value first. Those that are not feasible come
    last."""
    best: Option
    """The best combination, which may be one option or nothing. The result's tables are its."""
    without_devices: Option
    """The study with nothing built, which every saving is against."""
    ranked_by: Literal["net present value", "cost"]
    """`cost` if the grid is not feasible without devices: that of building and running together."""
    sensitivity: Sensitivity | None
    """When the winner changes. `null` if no single option is feasible."""
    weights: dict[str, Number]
    """The weight of each term in the objective."""
    commitment: Commitment | None = None
    """If the study chooses which units run, by which rule."""
    tables: list[str]
    """The names of the tables that the result has."""
    cut_short: str | None
    """Why some search ended early, if one did."""
    inner_solves: int
    """How many problems went to Ipopt."""
    seconds: Number
    """The time that the command took."""
    seed: int
    """The seed of the search."""
    run_options: SearchOptions
    """What it takes to repeat it. Other commands call this `options`."""

"""The result of `solve`."""

from .base import IpoptOptions, Json, Number, Record, Summary
from .proof import Bounded
from .security import Security
from .state import BindingLimit, Controls, Device, DeviceEffect, Site, StateName, Violation


class Baseline(Record):
    """The same study without devices."""

    objective: Number
    terms: dict[str, Number]
    gain: Number
    """How much lower the objective is with them."""


class Alternative(Record):
    """A verified runner-up."""

    objective: Number
    behind: Number
    """How much higher its objective is than the answer's."""
    terms: dict[str, Number]
    devices: list[Device]
    estimated: bool = False
    """In a planning study, whether it was solved on only a sample of a long profile's rows."""


class RankedSites(Record):
    """One placement, with the objective that Ipopt gave it. It is not verified."""

    objective: Number
    devices: list[Site]


class SearchReport(Record):
    """How the [search](search.md) went."""

    method: str
    cut_short: str | None
    """Why it ended early, if it did."""
    plans: int | float
    """How many plans there are to choose from."""
    candidate_sites: int
    sites_solved: int
    placements_solved: int
    baseline_tried: bool = True
    """Whether the study was solved without devices."""
    history: list[tuple[int, Number]]
    """The count of solves and the objective, each time that the best plan improved."""
    ranking: list[RankedSites]
    """The best 200 placements."""


class Verification(Record):
    """How the power flow confirmed the answer."""

    tolerance: Number
    """In p.u."""
    voltage_gap: Number
    """The largest gap between the optimiser's voltages and the power flow's."""
    states: int | None = None
    """In a planning study, how many states were confirmed."""


class NearestMiss(Record):
    """The devices that came nearest to paying."""

    devices: list[Device]
    break_even_per_mva: Number
    present_saving: Number


class Economics(Record):
    """What the devices cost and save, as [defined](planning-rules.md#sizes-and-money)."""

    capital: Number
    yearly_saving: float | None
    payback_years: float | None
    net_present_value: float | None
    break_even_per_mva: float | None
    rate: Number
    years: Number
    hours_a_year: Number = 8760.0
    """The [hours that the study stands for](planning-rules.md#the-hours-of-a-year)."""
    hours_studied: float | None = None
    """The sum over the scenarios or the profile. `null` for one state."""
    nearest_miss: NearestMiss | None = None
    """Only if nothing pays."""


class ProfileSearch(Record):
    """Which rows of a profile were searched."""

    representative: list[str]
    joined: list[str]
    """The rows that were searched because they had failed."""
    estimate: float | None
    """The objective on the searched rows alone."""


class ScenarioGain(Record):
    """What the devices gain in one scenario."""

    scenario: str
    hours: Number
    gain: Number
    of_the_mean: Number
    """Its part of the mean gain."""


class PlanningReport(Record):
    """The scenarios and states of a planning study."""

    scenarios: int
    states: int
    first: str
    """The first scenario's name. The controls, prices and tables are those of this scenario."""
    profile: ProfileSearch | None
    sized_by: StateName | None = None
    """The state that needs the most of the devices."""
    gains: list[ScenarioGain] = []
    """The five scenarios with the largest gains."""


class SearchOptions(IpoptOptions):
    """What it takes to repeat a search."""

    budget: int | None
    time_limit: float | None
    constraints: list[str] = []
    """The names of your constraints."""
    constraint_files: list[str] = []
    outage_constraints: list[str] = []


class SolveOptions(SearchOptions):
    """What it takes to repeat a `solve`."""

    algorithm: str
    parameters: Json
    algorithm_source: str | None = None
    """For an algorithm of your own, what names it on the command line."""
    terms: list[str]
    """The names of your terms."""
    weights: dict[str, Number] = {}
    """The weights that the call changed."""
    gap: float | None = None


class Diagnosis(Record):
    """Why a study has no feasible point."""

    message: str = ""
    """Why there is no feasible point."""
    violations: list[Violation] = []
    """The limits that are broken. With outages, the worst 1,000, hard ones first."""
    remedies: list[str] = []
    """What would let a planning study go on, in words."""


class Answer(Bounded, Controls, Diagnosis):
    """The best plan, and how to run the grid with it."""

    objective: float | None
    """The weighted sum of the terms. With several scenarios, figures are means over them."""
    terms: dict[str, Number]
    """Every term that the data allows."""
    weights: dict[str, Number]
    costs: dict[str, Number] = {}
    """`fuel_cost` by part: `fuel`, `valve_point` and `reactive`, and for wind and solar `direct`,
    `reserve` and `penalty`."""
    devices: list[Device]
    device_effects: list[DeviceEffect] = []
    """In the order of `devices`."""
    baseline: Baseline | None
    alternatives: list[Alternative]
    economics: Economics | None = None
    """If every device has a cost."""
    planning: PlanningReport | None = None
    """Only in a planning study."""
    security: Security | None = None
    """Only in a planning study."""
    binding: list[BindingLimit] = []
    verification: Verification | None = None
    search: SearchReport


class SolveSummary(Answer, Summary):
    """The result of `solve`."""

    command: str = "solve"
    inner_solves: int
    """How many problems went to Ipopt."""
    seconds: Number
    seed: int
    options: SolveOptions

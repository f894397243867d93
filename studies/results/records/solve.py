"""The result of `solve`."""

from ....data.schema import Json
from .base import IpoptOptions, Number, Record, Summary
from .proof import Bounded
from .security import Security
from .state import BindingLimit, Controls, Device, DeviceEffect, Site, StateName, Violation
from .year import Commitment, Year


class Baseline(Record):
    """The same study without devices."""

    objective: Number
    """Its objective."""
    terms: dict[str, Number]
    """Its terms."""
    gain: Number
    """How much lower the objective is with the devices."""


class Alternative(Record):
    """A verified runner-up."""

    objective: Number
    """Its objective."""
    behind: Number
    """How much higher its objective is than the answer's."""
    terms: dict[str, Number]
    """Its terms."""
    devices: list[Device]
    """Its devices."""
    estimated: bool = False
    """In a planning study, whether it was solved on only a sample of a long profile's rows."""


class RankedSites(Record):
    """One placement, with the objective that Ipopt gave it. It is not verified."""

    objective: Number
    """The best objective at these sites."""
    devices: list[Site]
    """Where the devices are."""


class SearchReport(Record):
    """How the [search](search.md) went."""

    method: str
    """`enumerated`, `layouts enumerated`, `screened`, `none`, or the algorithm's name."""
    cut_short: str | None
    """Why it ended early, if it did."""
    plans: int | float
    """How many plans there are to choose from."""
    candidate_sites: int
    """How many sites the devices may take."""
    sites_solved: int
    """How many of those were in a plan that was solved."""
    placements_solved: int
    """How many placements of all the devices were solved."""
    baseline_tried: bool = True
    """Whether the study was solved without devices."""
    history: list[tuple[int, Number]]
    """The count of solves and the unverified objective, each time that the best plan improved."""
    ranking: list[RankedSites]
    """The best 200 placements."""


class Verification(Record):
    """How the power flow confirmed the answer."""

    tolerance: Number
    """The tolerance on voltages and limits, in p.u."""
    voltage_gap: Number
    """The largest gap between the optimiser's voltages and the power flow's."""
    states: int | None = None
    """In a planning study, how many states were confirmed."""


class NearestMiss(Record):
    """The devices that came nearest to paying."""

    devices: list[Device]
    """Their sites and sizes."""
    break_even_per_mva: float | None
    """The highest price per MVA at which they would pay, in $. `null` if they have no size."""
    present_saving: Number
    """The present value of what they would save, in $."""


class Economics(Record):
    """What the devices cost and save, as [defined](planning-rules.md#sizes-and-money)."""

    capital: Number
    """What the devices cost to build, in $."""
    yearly_saving: float | None
    """What they save, in $ a year."""
    yearly_cost: Number = 0.0
    """What it costs to run and maintain them, in $ a year."""
    payback_years: float | None
    """The capital over the yearly saving less that cost. `null` if nothing is left of it."""
    net_present_value: float | None
    """The present value of the savings less that of the costs, in $."""
    benefit_cost_ratio: float | None = None
    """The first of those over the second."""
    break_even_capital: float | None = None
    """The capital at which the net present value would be 0, in $."""
    break_even_per_mva: float | None
    """The price per MVA at which the net present value would be 0."""
    rate: Number
    """The discount rate."""
    years: Number
    """The years over which the savings count."""
    hours_a_year: Number = 8760.0
    """The [hours that the study stands for](planning-rules.md#the-hours-of-a-year)."""
    hours_studied: float | None = None
    """The sum over the scenarios or the profile. `null` for one state."""
    nearest_miss: NearestMiss | None = None
    """If nothing pays, the devices that came nearest."""


class ProfileSearch(Record):
    """Which rows of a profile were searched."""

    representative: list[str]
    """The names of the rows that stood for the profile."""
    joined: list[str]
    """The rows that were searched because they had failed."""
    estimate: float | None
    """The objective on the searched rows alone."""


class ScenarioGain(Record):
    """What the devices gain in one scenario."""

    scenario: str
    """Its name."""
    hours: Number
    """Its hours."""
    gain: Number
    """How much lower its objective is with the devices, without the investment."""
    of_the_mean: Number
    """Its part of the mean gain."""


class PlanningReport(Record):
    """The scenarios and states of a planning study."""

    scenarios: int
    """How many scenarios there are."""
    states: int
    """How many states there are."""
    first: str
    """The first scenario's name. The controls, prices and tables are those of this scenario."""
    profile: ProfileSearch | None
    """Which rows were searched, if the study has a profile."""
    has_dispatch: bool = False
    """Whether the result has `dispatch.csv` and `congestion.csv`."""
    sized_by: StateName | None = None
    """The state that needs the most of the devices."""
    gains: list[ScenarioGain] = []
    """The five scenarios with the largest gains."""


class SearchOptions(IpoptOptions):
    """What it takes to repeat a search."""

    budget: int | None
    """The most solves that the search may take."""
    time_limit: float | None
    """The time limit, in seconds."""
    constraints: list[str] = []
    """The names of your constraints."""
    constraint_files: list[str] = []
    """The files that define them."""
    outage_constraints: list[str] = []
    """The names of your constraints after outages, if there are any."""


class SolveOptions(SearchOptions):
    """What it takes to repeat a `solve`."""

    algorithm: str
    """The name of the algorithm that searches the plans."""
    parameters: Json
    """Its parameters."""
    algorithm_source: str | None = None
    """For an algorithm of your own, what names it on the command line."""
    terms: list[str]
    """The names of your terms."""
    weights: dict[str, Number] = {}
    """The weights that the call changed."""
    gap: float | None = None
    """With `--prove`, the gap that was asked for, in percent."""

    @property
    def has_bundled_algorithm(self) -> bool:
        return "algorithm_source" not in self.model_fields_set


class Diagnosis(Record):
    """Why a study has no feasible point."""

    message: str = ""
    """Why there is no feasible point."""
    violations: list[Violation] = []
    """The limits that are broken. With outages, the worst 1,000, hard ones first."""
    remedies: list[str] = []
    """With no feasible point, what would let a planning study go on, in words."""


class Answer(Bounded, Controls, Diagnosis):
    """The best plan, and how to run the grid with it."""

    objective: float | None
    """The weighted sum of the terms. With several scenarios, figures are means over them."""
    terms: dict[str, Number]
    """Every term that the data allows."""
    weights: dict[str, Number]
    """The weight of each term in the objective."""
    costs: dict[str, Number] = {}
    """`fuel_cost` by part: `fuel`, `valve_point` and `reactive`, and for wind and solar `direct`,
    `reserve` and `penalty`."""
    devices: list[Device]
    """The devices that are placed."""
    device_effects: list[DeviceEffect] = []
    """What each device does to the grid, in the order of `devices`."""
    baseline: Baseline | None
    """The same study without devices. `null` if it has no devices, or no answer without them."""
    alternatives: list[Alternative]
    """The verified runners-up."""
    economics: Economics | None = None
    """What the devices cost and save, if every one has a cost."""
    planning: PlanningReport | None = None
    """In a planning study, its scenarios and states."""
    commitment: Commitment | None = None
    """If the study chooses which units run, by which rule."""
    year: Year | None = None
    """With a profile, the sums over its rows."""
    security: Security | None = None
    """In a planning study, what the outages do."""
    binding: list[BindingLimit] = []
    """The limits that the answer has reached."""
    verification: Verification | None = None
    """How the power flow confirmed the answer."""
    search: SearchReport
    """How the search went."""


class SolveSummary(Answer, Summary):
    """The result of `solve`."""

    command: str = "solve"
    inner_solves: int
    """How many problems went to Ipopt."""
    seconds: Number
    """The time that the command took."""
    seed: int
    """The seed of the search."""
    options: SolveOptions

"""The `security` of a result: what the outages do to its operating point."""

from .base import Number, Record
from .state import StateName, Violation


class OutageName(StateName):
    """One state after an outage."""

    lost: list[str]
    """The branches and generators that are out, in words."""


class OutageList(Record):
    """Which outages a study has."""

    outages: int
    """How many were run."""
    response: str = "textbook"
    """The [rule](outages.md) by which the grid responds."""
    left_out: list[str]
    """The names of those that the `"textbook"` rule cannot run."""
    set_aside: list[str] = []
    """The names of those under `except`."""
    has_probabilities: bool = False
    """Whether the terms count each outage by its probability."""


class Amounts(Record):
    """The harm that outages do. Hours, probabilities and `overload_steps` play no part."""

    overload_mva: Number
    voltage_excess: Number
    shed_mw: Number
    lost_load_mw: Number
    """Load that a split of the network cuts off."""
    lost_generation_mw: Number
    """Generation that a split cuts off."""


class OutageCounts(Record):
    """How many outages cause each kind of harm, in any scenario."""

    overload: int
    voltage_excess: int
    no_reserve: int
    no_flow: int
    shedding: int
    lost_load: int
    any_harm: int
    """Any of these but lost load, or any other broken limit."""


class LimitCounts(Record):
    """How many elements break a limit in some state."""

    branches: int
    buses: int
    others: int


class Harm(Record):
    """What the outages do, in sum."""

    secure: bool | None = None
    """Whether nothing is broken, shed, set aside or left out. A `feasible` result may not be."""
    totals: Amounts | None = None
    """Summed over all states after outages."""
    largest: Amounts | None = None
    """The most in any one state."""
    outages_with: OutageCounts | None = None
    limits_broken: LimitCounts | None = None


class FailedOutage(OutageName):
    """An outage with no power flow, or with too little reserve."""

    cause: str


class WorstOutage(OutageName):
    """What one outage does to one limit."""

    value: Number
    limit: Number


class WorkItem(Violation):
    """A limit that some state breaks, at its worst."""

    branch: int | None = None
    """For a rating, the branch's row."""
    bus: int | None = None
    """For a voltage, the bus's number."""
    bus_names: list[str] = []
    states: int
    """How many states break it."""
    with_nothing_lost: bool
    """Whether a state with nothing lost does."""
    worst: list[WorstOutage]
    """Its three worst outages."""


class BindingOutage(OutageName):
    """An outage that binds, in the scenario where it sheds the most or is most loaded."""

    share_of_hours: Number
    """The share of the study's hours in which it binds."""
    max_loading_percent: float | None
    min_voltage: float | None
    shed_mw: Number


class CutRound(Record):
    """One round of [cuts](outages.md#security-by-cuts)."""

    objective: Number
    excess_pu: Number
    """By how much hard limits were still broken."""
    outages: int
    """How many were run."""
    cuts: int


class Residue(Record):
    """The outages that shed [only a residue](reports.md) of load."""

    outages: int
    otherwise_harmless: int
    """How many of them do no other harm."""
    shed_mw: Number
    """The most that any of them sheds."""


class HopelessState(OutageName):
    """A state that stands in the way of a secure point."""

    cause: str
    violations: list[Violation]
    """Up to ten of its broken limits."""
    certain: bool = True
    """Whether it is certain that no setting meets it."""


class Security(Harm, OutageList):
    """What the outages do. The keys from `binding` on are those of `solve` alone."""

    failed: list[FailedOutage] = []
    """Up to 100."""
    work_list: list[WorkItem] | None = None
    """The worst 250 branches, then as many buses, then as many other limits."""
    binding: list[str] = []
    """The names of the outages that bind or shed load."""
    worst: list[BindingOutage] = []
    """The worst state of each, for the first 1,000."""
    unweighed_mw: Number = 0.0
    """Load that is shed in outages which [the optimiser did not see](planning-rules.md#limits)."""
    residue: Residue | None = None
    rounds: list[CutRound] = []
    """The rounds that secured the first scenario. Empty if it took no cuts."""
    unfinished: bool = False
    """Whether the [rounds ran out](outages.md#limits) with more to gain."""
    hopeless: list[HopelessState] = []
    """With no secure point, up to 200 states that stand in the way, the worst first."""
    in_the_way: int | None = None
    """With no secure point, how many outages stand in the way."""

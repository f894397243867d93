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
    """How many outages were run."""
    response: str = "textbook"
    """The [rule](outages.md) by which the grid responds."""
    left_out: list[str]
    """The names of the outages that the `"textbook"` rule cannot run."""
    set_aside: list[str] = []
    """The names of the outages under `except`."""
    has_probabilities: bool = False
    """Whether the terms count each outage by its probability."""


class Amounts(Record):
    """The harm that outages do. Hours, probabilities and `overload_steps` play no part."""

    overload_mva: Number
    """The flow above the ratings, summed over the branches."""
    voltage_excess: Number
    """How far voltages are out of range in p.u., summed over the buses."""
    shed_mw: Number
    """Load that is shed."""
    lost_load_mw: Number
    """Load that a split of the network cuts off."""
    lost_generation_mw: Number
    """Generation that a split cuts off."""


class OutageCounts(Record):
    """How many outages cause each kind of harm, in any scenario."""

    overload: int
    """Those that overload a branch."""
    voltage_excess: int
    """Those that take a voltage out of range."""
    no_reserve: int
    """Those that the units have too little reserve to balance."""
    no_flow: int
    """Those that have no power flow."""
    shedding: int
    """Those that shed load."""
    lost_load: int
    """Those that cut off load by splitting the network."""
    any_harm: int
    """Those that break any limit, shed load or have no power flow. Lost load does not count."""


class LimitCounts(Record):
    """How many elements break a limit in some state."""

    branches: int
    """Branches above their rating."""
    buses: int
    """Buses with a voltage out of range."""
    others: int
    """All other limits."""


class Harm(Record):
    """What the outages do, in sum."""

    secure: bool | None = None
    """Whether nothing is broken, shed, set aside or left out. A `feasible` result may not be."""
    totals: Amounts | None = None
    """The harm summed over all states after outages."""
    largest: Amounts | None = None
    """The most harm in any one state."""
    outages_with: OutageCounts | None = None
    """How many outages do each kind of harm."""
    limits_broken: LimitCounts | None = None
    """How many elements break a limit."""


class FailedOutage(OutageName):
    """An outage with no power flow, or with too little reserve."""

    cause: str
    """Why it fails, in words."""


class WorstOutage(OutageName):
    """What one outage does to one limit."""

    value: Number
    """The value after this outage."""
    limit: Number
    """The limit that applies then."""


class WorkItem(Violation):
    """A limit that some state breaks, at its worst."""

    branch: int | None = None
    """For a rating, the branch's row."""
    bus: int | None = None
    """For a voltage, the bus's number."""
    bus_names: list[str] = []
    """The names of that bus or of the branch's ends, if the case has any."""
    states: int
    """How many states break it."""
    with_nothing_lost: bool
    """Whether a state with nothing lost breaks it."""
    worst: list[WorstOutage]
    """Its three worst outages."""


class BindingOutage(OutageName):
    """An outage that binds, in the scenario where it sheds the most or is most loaded."""

    share_of_hours: Number
    """The share of the study's hours in which it binds."""
    max_loading_percent: float | None
    """The loading of the most loaded branch."""
    min_voltage: float | None
    """The lowest voltage, in p.u."""
    shed_mw: Number
    """Load that is shed."""


class CutRound(Record):
    """One round of [cuts](outages.md#security-by-cuts)."""

    objective: Number
    """The objective in this round."""
    excess_pu: Number
    """By how much hard limits were still broken."""
    outages: int
    """How many outages were run."""
    cuts: int
    """The number of cuts."""


class Residue(Record):
    """The outages that shed [only a residue](reports.md) of load."""

    outages: int
    """How many there are."""
    otherwise_harmless: int
    """How many of them do no other harm."""
    shed_mw: Number
    """The most that any of them sheds."""


class HopelessState(OutageName):
    """A state that stands in the way of a secure point."""

    cause: str
    """Why it stands in the way, in words."""
    violations: list[Violation]
    """Up to ten of its broken limits."""
    certain: bool = True
    """Whether it is certain that no setting meets it."""


class Security(Harm, OutageList):
    """What the outages do. `solve` and `outages` share the keys up to `work_list`."""

    failed: list[FailedOutage] = []
    """Up to 100 outages that have no power flow, or too little reserve."""
    work_list: list[WorkItem] | None = None
    """The worst 250 branches, then as many buses, then as many other limits."""
    binding: list[str] = []
    """The names of the outages that bind or shed load."""
    worst: list[BindingOutage] = []
    """The worst state of each of those outages, for the first 1,000."""
    unweighed_mw: Number = 0.0
    """Load that is shed in outages which [the optimiser did not see](planning-rules.md#limits)."""
    residue: Residue | None = None
    """The outages that shed next to nothing."""
    rounds: list[CutRound] = []
    """The rounds that secured the first scenario. Empty if it took no cuts."""
    unfinished: bool = False
    """Whether the [rounds ran out](outages.md#limits) with more to gain."""
    hopeless: list[HopelessState] = []
    """With no secure point, up to 200 states that stand in the way, the worst first."""
    in_the_way: int | None = None
    """With no secure point, how many outages stand in the way."""

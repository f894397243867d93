"""The result of `outages`."""

from .base import Number, Record, Summary
from .security import Security
from .state import Device, StateName, Violation


class OutagesOptions(Record):
    """What it takes to repeat a screening."""

    settings: str | None
    """The settings file, if one was given."""
    tolerance: Number
    """By how many p.u. a limit must be passed to count as broken."""


class ScreeningTotals(Record):
    """Counts of states and limits."""

    scenarios: int
    """All scenarios."""
    scenarios_without_flow: int
    """Scenarios that have no power flow even with nothing lost."""
    states: int
    """All states that were run."""
    states_without_flow: int
    """States that have no power flow."""
    harmful_outages: int
    """Outages that break a limit or have no power flow."""
    outages_without_flow: int
    """Outages that have no power flow in some scenario."""
    violations: int
    """Broken limits, counted once for each state, without those that are set apart."""
    set_apart: int
    """Violations that an outage only [inherits](commands.md#outages)."""
    ranked_states: int
    """States that have no power flow, or in which the outage breaks a limit."""
    limits_already_broken: int
    """Limits that are broken with nothing lost."""
    limits_broken_by_outages: int
    """Limits that some outage breaks."""


class RankedState(StateName):
    """A state that breaks a limit or has no power flow."""

    at: list[str]
    """The ends of the lost branches, and the buses of the lost generators."""
    converged: bool
    """Whether it has a power flow."""
    caused: int | None
    """How many violations the outage causes."""
    worst: Violation | None
    """The worst of those violations."""
    message: str
    """That violation, or why there is no power flow, as a sentence."""


class BrokenLimit(Violation):
    """One limit, at its worst."""

    states: int
    """How many states break it."""


class OutagesSummary(Summary):
    """The result of `outages`.

    Its status is `infeasible` if any state breaks a limit or has no power flow, and `failed` if
    no state has one.
    """

    command: str = "outages"
    options: OutagesOptions
    security: Security
    """What the outages do."""
    assumed: list[str]
    """What the settings left out."""
    not_applied: list[str]
    """What `solve` may use, and this command does not."""
    totals: ScreeningTotals
    """Counts of states and limits."""
    outages_breaking: dict[str, int]
    """How many outages break each kind of limit."""
    worst_states: list[RankedState]
    """The worst 100 states."""
    already_broken: list[BrokenLimit]
    """Up to 1,000 limits that are broken with nothing lost."""
    most_often_broken: list[BrokenLimit]
    """The 100 limits that outages break most often."""
    violations: list[Violation]
    """The worst 1,000, without those that an outage only [inherits](commands.md#outages)."""
    message: str = ""
    """Why no state has a power flow."""
    first: str | None = None
    """The first scenario that has a power flow."""
    devices: list[Device] = []
    """The devices in that scenario."""
    saved_as: str | None = None
    """If the settings came from no file, the one in the result's folder that repeats the run."""

    @property
    def has_given_settings(self) -> bool:
        """Whether the call gave settings, in a file or otherwise."""
        return self.options.settings is not None or "saved_as" in self.model_fields_set

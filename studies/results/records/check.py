"""The result of `check`."""

from typing import Literal

from .base import IpoptOptions, Number, Record, Status, Summary
from .proof import BoundedOptimum
from .state import Controls, Device, DeviceEffect, Violation

ClaimVerdict = Literal["impossible", "needs settings", "attainable"]
Span = tuple[Number, Number]


class PrintedFigure(Record):
    """A figure that is printed with the settings, beside what their power flow gives."""

    label: str
    """The row's label in the table."""
    term: str | None
    """The term that it is, or `objective`. `null` for a generator's Mvar."""
    printed: Number
    replayed: Number
    agrees: bool
    """Whether [rounding](printed-tables.md#rounding) explains the difference."""


class PrintedAgreement(Record):
    """How far the figures that came with some settings agree with their power flow."""

    printed: list[PrintedFigure] = []
    slack_mw_given: float | None = None
    """The slack output that the settings give, if they give one."""
    slack_agrees: bool | None = None
    """Whether rounding explains the difference between that and `slack_mw`."""
    objective_with_slack_given: float | None = None
    """What the objective would be with the given slack output."""


class Findings(Controls, PrintedAgreement):
    """What one column of settings really gives, and the verdict on its claim."""

    objective: float | None = None
    """The objective that the power flow gives. `null` with no settings or no power flow."""
    terms: dict[str, Number] = {}
    """Every term that the data allows."""
    costs: dict[str, Number] = {}
    """`fuel_cost` by part, as in `solve`."""
    gap: float | None = None
    """How far the objective is above `optimum`, in the objective's unit."""
    slack_mw: float | None = None
    """The slack output that the power flow needs."""
    violations: list[Violation] = []
    """The limits that are broken by more than the tolerance."""
    devices: list[Device] = []
    device_effects: list[DeviceEffect] = []
    """In the order of `devices`."""
    assumed: list[str] = []
    """What the settings left open and how it was filled in, in words. Only with settings."""
    message: str = ""
    """Why there is no power flow."""
    claim: float | None = None
    """The objective that is claimed. Without one, the next three keys are absent too."""
    claim_rounding: Number = 0.0
    """How much more the claim may stand for, given the digits that it has."""
    verdict: ClaimVerdict | None = None
    """`impossible` if the claim is below the bound, and `attainable` if a known point meets it."""
    reaches_claim: bool = False
    """Whether these settings are feasible and meet the claim."""


class ColumnHeading(Record):
    """Which column of settings this is, and whether it is feasible."""

    name: str
    """The column's heading, or the name of the settings file."""
    status: Status | None
    """`failed` if the settings have no power flow, and `null` if the column has none."""


class CheckedColumn(Findings, ColumnHeading):
    """One column of a table, or one settings file."""


class OtherLimits(Record):
    """A control whose printed limits are not those of the study."""

    control: str
    """The row's label in the table."""
    printed: tuple[float | None, float | None]
    """The lower and upper limit in the table. One that is not printed is `null`."""
    study: tuple[float | None, float | None]
    """The lower and upper limit in the study."""


class StudySetup(Record):
    """The study's size, load and ranges, by which to tell whether a paper solved the same one.

    Only what is in service counts. A range is the lowest lower limit and the highest upper one,
    or `null` if the study has nothing of that kind.
    """

    buses: int
    generators: int
    rated_branches: int
    load_mw: Number
    load_mvar: Number
    shunt_mvar: Number
    """The sum of the case's fixed shunts."""
    load_voltage: Span | None
    generator_voltage: Span | None
    taps: Span | None
    capacitor_mvar: Span | None


class CheckOptions(IpoptOptions):
    """What it takes to repeat a `check`."""

    settings: str | None
    """The file of settings, if they came from one."""
    tolerance: Number
    """In p.u."""
    claim: str | None = None
    """The claim that the call gave, with its digits."""
    numbering: str | None = None
    budget: int | None = None
    gap: float | None = None
    time_limit: float | None = None
    constraints: list[str] = []
    """The names of your constraints. Only `problem(…).check` takes any."""
    constraint_files: list[str] = []
    outage_constraints: list[str] = []


class CheckSummary(BoundedOptimum, Findings, Summary):
    """The result of `check`. Its status, findings and tables are those of one `column`."""

    command: str = "check"
    searched_optimum: float | None = None
    """What the search found. `optimum` is lower if a column beats it."""
    optimum_column: str | None = None
    """The column that beats the search, if one does."""
    weights: dict[str, Number]
    column: str | None = None
    """The first column that is infeasible or failed, or else the first that has settings."""
    columns: list[CheckedColumn] = []
    """One for each column of a table, or one for a settings file."""
    unread: list[str] = []
    """The rows and columns that were not understood, and so left out."""
    other_limits: list[OtherLimits] = []
    saved_as: str | None = None
    """If the settings came from no file, the file in the result's folder that repeats the check."""
    setup: StudySetup | None = None
    options: CheckOptions

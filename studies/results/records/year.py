"""What a result says of a profile's rows as a whole, and of the commitment of units."""

from .base import Number, Record


class Commitment(Record):
    """How the study has [chosen which units run](year.md#units-on-or-off)."""

    rule: str
    """`whole` or `shares`."""
    units: int
    """How many units it may switch off."""
    is_relaxation: bool
    """Whether units may be on by a share, which no real unit can."""
    note: str
    """What the rule leaves out, in words."""


class UnsolvedRow(Record):
    """A row for which no solution was found. The figures are those of the other rows."""

    scenario: str
    """Its name."""
    cause: str
    """Why it failed."""


class CongestedBranch(Record):
    """A branch that is at its rating in some rows, with nothing lost or after an outage."""

    branch: int
    """Its row."""
    at: str
    """Its buses."""
    hours: Number
    """The hours for which it is."""
    cost: Number
    """Its rating times the price of that rating, summed over those hours."""
    hours_without_devices: float | None = None
    """Its hours without devices."""
    cost_without_devices: float | None = None
    """Its cost without devices."""


class Totals(Record):
    """Sums over the rows that were solved. They are not scaled to a whole year."""

    fuel_cost: float | None
    """The cost of generation, in $. `null` if the case has no costs."""
    curtailed_mwh: Number
    """What the units with a `max_mw` could have made, but did not."""
    loss_mwh: Number
    """What the branches and DC lines lost."""
    unserved_mwh: Number
    """The load that was not served, with nothing lost."""
    congested_hours: Number
    """The hours in which any branch is at its rating."""


class Year(Totals):
    """The rows of a profile, taken together."""

    start: str | None
    """The time of the first row, if the rows have dates."""
    hours: Number
    """The hours of the rows that were solved."""
    load_mwh: Number
    """Their load."""
    available_mwh: Number
    """What the units with a `max_mw` could have made."""
    without_devices: Totals | None
    """The same sums without devices. `null` if none is built, or some row fails without them."""
    congestion: list[CongestedBranch]
    """The ten branches whose ratings cost most."""
    unsolved: list[UnsolvedRow]
    """The rows that failed."""
    fuels: dict[str, list[str]]
    """The columns of `dispatch.csv`, by the fuel that the case gives each unit, or by its table."""

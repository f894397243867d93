"""The results of `flow` and `rank`."""

from .base import Number, Record, Summary
from .state import Terminal, Violation


class FlowOptions(Record):
    """What it takes to repeat a `flow`."""

    q_limits: bool
    """Whether a generator stops holding its voltage at an Mvar limit."""


class FlowSummary(Summary):
    """The result of `flow`. Its status is `converged` or `failed`."""

    command: str = "flow"
    buses: int
    """How many buses the file has."""
    options: FlowOptions
    loss_mw: float | None
    """The loss in the branches."""
    dc_loss_mw: float | None = None
    """The loss in DC lines and FACTS devices, if the case has any."""
    terminals: list[Terminal] = []
    """The ends of those DC lines and FACTS devices."""
    min_voltage: float | None
    """The lowest voltage, in p.u."""
    min_voltage_bus: int | None = None
    """The bus that has it."""
    max_voltage: float | None = None
    """The highest voltage, in p.u."""
    max_voltage_bus: int | None = None
    """The bus that has it."""
    generation_mw: float | None = None
    """The output of all generators."""
    load_mw: float | None = None
    """The load at all buses in service."""
    slack_mw: float | None = None
    """The output of the slack."""
    violations: list[Violation] = []
    """The limits that are broken."""
    message: str = ""
    """Why there is no power flow."""


class WeakBus(Record):
    """One load bus."""

    bus: int
    """Its number."""
    severity: Number
    """How weak it is, from 0 to 100."""
    l_index: Number
    """Its L-index."""
    voltage: Number
    """Its voltage, in p.u."""


class RankSummary(Summary):
    """The result of `rank`."""

    command: str = "rank"
    buses: list[WeakBus]
    """The load buses, the weakest first."""
    message: str = ""
    """Why there is no power flow."""

"""The results of `flow` and `rank`."""

from .base import Number, Record, Summary
from .state import Terminal, Violation


class FlowOptions(Record):
    """What it takes to repeat a `flow`."""

    q_limits: bool


class FlowSummary(Summary):
    """The result of `flow`."""

    command: str = "flow"
    buses: int
    """How many the file has."""
    options: FlowOptions
    loss_mw: float | None
    """The loss in the branches."""
    dc_loss_mw: float | None = None
    """The loss in DC lines and FACTS devices, if the case has any."""
    terminals: list[Terminal] = []
    min_voltage: float | None
    min_voltage_bus: int | None = None
    max_voltage: float | None = None
    max_voltage_bus: int | None = None
    generation_mw: float | None = None
    load_mw: float | None = None
    slack_mw: float | None = None
    violations: list[Violation] = []
    message: str = ""
    """Why there is no power flow."""


class WeakBus(Record):
    """One load bus."""

    bus: int
    severity: Number
    l_index: Number
    voltage: Number


class RankSummary(Summary):
    """The result of `rank`."""

    command: str = "rank"
    buses: list[WeakBus]
    """The weakest first."""
    message: str = ""
    """Why there is no power flow."""

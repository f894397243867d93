"""The parts of a result that describe one operating state: devices, controls and limits."""

from typing import Literal

from .base import Number, Record


class Site(Record):
    """Where one device sits."""

    kind: str
    """The kind of device, such as `svc` or `cupfc`."""
    at: int | str
    """A bus number, such as `21`, or the ends of a line, such as `"3-4"`."""
    branch: int | None = None
    """The line's row in the branch table, if the device is on a line."""

    @property
    def where(self) -> str:
        """The `where` of this device's limits."""
        return f"{self.kind} at {self.at}"


class Device(Site):
    """A placed device. Each of its settings and readings is a further key.

    A UPFC or C-UPFC has `shunt_mvar`, which it gives to its bus or midpoint, and for each converter
    `NAME_converter_mw`, `_mvar` and `_mva`.
    """

    __pydantic_extra__: dict[str, Number]

    size_mva: float | None = None
    """Its [size](formulation.md#sizes). With several states, it is the largest in any."""
    size_mwh: float | None = None
    """For a battery, the energy that it can hold. Its `size_mva` is its MW."""

    @property
    def figures(self) -> dict[str, float]:
        """Its settings and readings, by name."""
        return self.__pydantic_extra__


class StateName(Record):
    """One state of a study."""

    scenario: str
    """The scenario's name. It is empty if the study has no scenarios."""
    outage: str
    """The outage's name. It is empty if nothing is lost."""


class RatingReached(Record):
    """A reading of a device that is [at its rating](reports.md#devices)."""

    reading: str
    """The reading's key in the device."""
    limit: Number
    """The rating."""
    unit: str
    """The rating's unit."""


class DeviceEffect(Record):
    """What one device does to the grid. One whose line is out has only its ratings."""

    built_in: bool = False
    """Whether its kind comes with factsopf."""
    buses: list[int] = []
    """Its bus, or the ends of its line."""
    bus_names: list[str] = []
    """Their names, if the case has any."""
    line_mw: float | None = None
    """For a device on a line, the flow at the from end."""
    line_mw_without_devices: float | None = None
    """That flow in the best answer with no devices."""
    supplied_mw: float | None = None
    """For a device at a bus, the MW that it gives to that bus."""
    supplied_mvar: float | None = None
    """The Mvar that it gives to that bus."""
    voltage: float | None = None
    """The voltage of that bus, in p.u."""
    voltage_without_devices: float | None = None
    """That voltage in the best answer with no devices."""
    at_rating: list[RatingReached] = []
    """The readings that have reached their ratings."""
    converter_sizes_mva: list[Number] | None = None
    """In a planning study, the size of each converter."""
    states_at_rating: int | None = None
    """In a planning study, how many states take it to a rating."""
    first_at_rating: StateName | None = None
    """The first of those states."""


class Output(Record):
    """The output of one generator."""

    generator: int
    """Its row in the generator table."""
    bus: int
    """The number of its bus."""
    mw: Number
    """Its active output."""
    mvar: Number
    """Its reactive output."""
    voltage: Number
    """The voltage of its bus, in p.u."""


class Terminal(Output):
    """One end of a [DC line or FACTS device](equipment.md#terminals) that the case holds."""

    of: str
    """The equipment that it belongs to."""


class TapSetting(Record):
    """The ratio of one transformer."""

    branch: int
    """Its row in the branch table."""
    at: str
    """Its ends."""
    ratio: Number
    """Its tap ratio."""


class CapacitorSetting(Record):
    """The setting of one capacitor bank."""

    bus: int
    """The number of its bus."""
    mvar: Number
    """Its setting, in Mvar at 1 p.u."""


class Controls(Record):
    """The controls of an operating point, apart from its devices."""

    dispatch: list[Output] = []
    """The generators that are in service."""
    terminals: list[Terminal] = []
    """The ends of the case's DC lines and FACTS devices, if it has any."""
    taps: list[TapSetting] = []
    """The transformers that the study controls."""
    capacitors: list[CapacitorSetting] = []
    """The capacitor banks that the study controls."""


class LimitValue(Record):
    """A value beside its limit."""

    kind: str
    """What is limited, such as `voltage`, `flow`, `output` or `reactive output`."""
    where: str
    """The bus, branch, generator, device or constraint, in words."""
    value: Number
    """What the power flow gives."""
    limit: Number
    """The limit that it is held against."""
    unit: str
    """The unit of both."""


class BindingLimit(LimitValue):
    """A limit that the answer has reached."""

    side: Literal["upper", "lower"] | None = None
    """Which of the two limits is reached."""
    price: float | None
    """What the limit costs at the margin, in the objective's unit."""


class Violation(LimitValue):
    """A limit that is broken."""

    amount: Number
    """How far the value is beyond the limit, in its unit."""
    message: str
    """All of that as a sentence."""
    excess_pu: float | None = None
    """With several states, the amount in p.u., by which violations are ranked."""
    scenario: str = ""
    """With several states, the scenario in which it is broken."""
    outage: str = ""
    """With several states, the outage after which it is broken."""
    priced: bool = False
    """With outages, whether the objective pays for it. Otherwise the limit is hard."""

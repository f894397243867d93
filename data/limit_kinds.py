"""The kinds of limit that the code tells apart."""

from enum import StrEnum


class LimitKind(StrEnum):
    """What a limit holds. Each value is the `kind` that results store.

    A device names its limits after its readings, so a `kind` may be any other text too.
    """

    VOLTAGE = "voltage"
    L_INDEX = "L-index"
    FLOW = "flow"
    ANGLE = "angle"
    MW = "output"
    PROHIBITED_ZONE = "prohibited output"
    MVAR = "reactive output"
    POWER_FACTOR = "power factor"
    UPPER_CAPABILITY = "upper capability curve"
    LOWER_CAPABILITY = "lower capability curve"
    RESERVE = "reserve"
    DOWNWARD_RESERVE = "downward reserve"
    TAP = "tap"
    TAP_STEP = "off-step tap"
    CAPACITOR = "capacitor"
    CAPACITOR_STEP = "off-step capacitor"
    SHUNT_CURRENT = "shunt current"
    SIZE = "size"
    STORED_ENERGY = "stored energy"
    USER = "value"

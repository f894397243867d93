"""The kinds of device, one file each, and what it takes to write another."""

from ...data.device import Device, Equivalent, Measured, Reading, Section, Site, Storage
from ..phasor import Phasor
from ..ports import Ends, Flows
from .battery import Battery
from .circuit import Circuit
from .cupfc import CUPFC
from .sssc import SSSC
from .statcom import STATCOM
from .svc import SVC
from .tcps import TCPS
from .tcsc import TCSC
from .upfc import UPFC
from .uprate import Uprate

KINDS: dict[str, type[Device]] = {
    kind.kind: kind
    for kind in (SVC, TCSC, TCPS, UPFC, CUPFC, STATCOM, SSSC, Battery, Uprate, Circuit)
}

__all__ = [
    "CUPFC",
    "SSSC",
    "STATCOM",
    "SVC",
    "TCPS",
    "TCSC",
    "UPFC",
    "Battery",
    "Circuit",
    "Device",
    "Ends",
    "Equivalent",
    "Flows",
    "Measured",
    "Phasor",
    "Reading",
    "Section",
    "Site",
    "Storage",
    "Uprate",
]

"""Finds a built-in kind's variables again, on a block that a user's subclass may have declared."""

from ....data.device import Device
from ....data.errors import InputError
from ...blocks import Block
from ...phasor import Phasor


def declared_phasors(device: Device, block: Block, *names: str) -> list[Phasor]:
    """The phasors of those names on a device's block. Raises InputError if one is missing."""
    for name in names:
        if block.component(name) is None:
            raise InputError(
                f"device {device.kind}: to be sized as the kind that it subclasses, "
                f"declare() must set block.{name} as that kind does"
            )
    return [Phasor(parts["re"], parts["im"]) for parts in map(block.component, names)]

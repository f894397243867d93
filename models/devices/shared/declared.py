"""Finds a built-in kind's variables again, on a block that a user's subclass may have declared."""

from typing import Any

from ....data.device import Device
from ....data.errors import InputError
from ...blocks import Block


def declared(device: Device, block: Block, *names: str) -> list[Any]:
    for name in names:
        if block.component(name) is None:
            raise InputError(
                f"device {device.kind}: to be sized as the kind that it subclasses, "
                f"declare() must set block.{name} as that kind does"
            )
    return [block.component(name) for name in names]

"""How far each control may move in one round, before the cuts have to be taken again."""

from typing import NamedTuple

import numpy as np

from ...data.network import Floats

_FIRST = 0.4  # of a control's span
_AT_EDGE = 0.9  # of its radius
_TURNED = 0.2  # of its radius: a step back this large is a zigzag


class Trust(NamedTuple):
    """By the inputs of `Quantities`."""

    radius: Floats
    widest: Floats
    step: Floats  # the latest

    def after(self, step: Floats, is_kept: bool, is_poor: bool) -> "Trust":
        """A control that turns back gets less room. One that presses on gets more, if the cuts
        have kept their promise, and all get less if they were poor."""
        length = np.abs(step)
        turned = (step * self.step < 0) & (length > _TURNED * self.radius)
        radius = np.where(turned, self.radius / 2, self.radius)
        if is_poor:
            used = np.divide(length, self.radius, out=np.zeros(len(step)), where=self.radius > 0)
            radius = np.minimum(radius, self.radius * min(used.max(initial=0), 1.0) / 2)
        if is_kept:
            radius = np.where(self.presses(step) & ~turned, 2 * radius, radius)
        return Trust(np.minimum(radius, self.widest), self.widest, step)

    def presses(self, step: Floats) -> np.ndarray:
        return (np.abs(step) >= _AT_EDGE * self.radius) & (self.radius > 0)

    def narrowed(self, factor: float) -> "Trust":
        return self._replace(radius=self.radius * factor)


def first_trust(span: Floats) -> Trust:
    return Trust(_FIRST * span, span, np.zeros(len(span)))

"""How far each control may move in one round, before the cuts have to be taken again."""

from typing import NamedTuple

import numpy as np

from ...data.network import Bools, Floats

_FIRST = 0.4  # of a control's span
_AT_EDGE = 0.9  # of its radius
_TURNED = 0.2  # of its radius: a step back this large is a zigzag
_POOR, _GOOD = 0.1, 0.6  # of the gain that the cuts promised


class TrustRegion(NamedTuple):
    """Arrays go by the inputs of `Quantities`."""

    radius: Floats
    span: Floats
    step: Floats  # the latest
    lever_share: float  # of its span, by which any lever may move

    def after(self, step: Floats, ratio: float) -> "TrustRegion":
        """`ratio` is the gain of that step over what the cuts promised.

        A control that turns back gets less room. One that presses on gets more if the ratio is
        good, and all get less if it is poor.
        """
        length = np.abs(step)
        lever_share = self.lever_share
        turned = (step * self.step < 0) & (length > _TURNED * self.radius)
        radius = np.where(turned, self.radius / 2, self.radius)
        if ratio < _POOR:
            radius = np.minimum(radius, self.radius / 2)
            lever_share = lever_share / 2
        if ratio > _GOOD:
            radius = np.where(self.presses(step) & ~turned, 2 * radius, radius)
            lever_share = min(2 * lever_share, 1.0)
        return TrustRegion(np.minimum(radius, self.span), self.span, step, lever_share)

    def presses(self, step: Floats) -> Bools:
        return (np.abs(step) >= _AT_EDGE * self.radius) & (self.radius > 0)

    def narrowed(self, factor: float) -> "TrustRegion":
        return self._replace(radius=self.radius * factor, lever_share=self.lever_share * factor)


def first_trust(span: Floats) -> TrustRegion:
    return TrustRegion(_FIRST * span, span, np.zeros(len(span)), _FIRST)

"""How far each control may move in one round, before the cuts have to be taken again."""

from typing import NamedTuple

import numpy as np

from ...data.network import Bools, Floats

_FIRST_RADIUS = 0.4  # of a control's span
_AT_EDGE = 0.9  # of its radius
_ZIGZAG = 0.2  # of its radius: a step back this large is a zigzag
_POOR, _GOOD = 0.1, 0.6  # of the gain that the cuts promised


class TrustRegion(NamedTuple):
    """The largest move of each control. The arrays go by the inputs of `Quantities`."""

    radius: Floats
    span: Floats
    last_step: Floats
    corrective_share: float  # of its span, by which any corrective control may move

    def after(self, step: Floats, gain_ratio: float) -> "TrustRegion":
        """The region for the next round, given this step's gain over what the cuts promised.

        A control that turns back gets a shorter radius. One that stopped at the edge gets a longer
        one if the ratio is good, and all get shorter ones if it is poor.
        """
        share = self.corrective_share
        has_turned = (step * self.last_step < 0) & (np.abs(step) > _ZIGZAG * self.radius)
        radius = np.where(has_turned, self.radius / 2, self.radius)
        if gain_ratio < _POOR:
            radius = self.radius / 2
            share = share / 2
        if gain_ratio > _GOOD:
            radius = np.where(self.is_at_edge(step) & ~has_turned, 2 * radius, radius)
            share = min(2 * share, 1.0)
        return TrustRegion(np.minimum(radius, self.span), self.span, step, share)

    def is_at_edge(self, step: Floats) -> Bools:
        return (np.abs(step) >= _AT_EDGE * self.radius) & (self.radius > 0)

    def narrowed(self, factor: float) -> "TrustRegion":
        share = self.corrective_share * factor
        return self._replace(radius=self.radius * factor, corrective_share=share)


def first_region(span: Floats) -> TrustRegion:
    return TrustRegion(_FIRST_RADIUS * span, span, np.zeros(len(span)), _FIRST_RADIUS)

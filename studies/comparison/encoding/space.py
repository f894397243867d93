"""The box that an algorithm searches, and the controls that a position in it stands for."""

from typing import Literal

import numpy as np

from ....data.network import Floats
from ....metaheur import Box

Units = Literal["scaled", "own"]


class Space:
    """The controls that can vary. Scaled, each continuous one spans −1..1.

    Many algorithms take steps in proportion to a gene's distance from 0, or mix the genes. In its
    own units, a voltage of 1 ± 0.05 then gets steps far beyond its range. A step or a site keeps
    its 0..n, which is what `Box.discrete` promises.
    """

    def __init__(self, controls: Box, units: Units, with_fixed: bool = False) -> None:
        varies = controls.width > controls.discrete
        self.genes = np.flatnonzero(varies | with_fixed | (not varies.any()))
        low = controls.lower[self.genes]
        high = controls.upper[self.genes]
        discrete = controls.discrete[self.genes]
        scaled = ~discrete & (units == "scaled")
        self.box = Box(np.where(scaled, -1.0, low), np.where(scaled, 1.0, high), discrete)
        self._centre = np.where(scaled, (low + high) / 2, 0.0)
        self._half = np.where(scaled, (high - low) / 2, 1.0)
        self._whole = controls

    def controls(self, positions: Floats) -> Floats:
        """All the controls in their own units, for each position in the box."""
        controls = np.tile(self._whole.lower, (len(positions), 1))
        controls[:, self.genes] = self._centre + self._half * positions
        return controls

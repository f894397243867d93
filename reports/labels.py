"""Finds room for labels, so that none hides another. Lengths are in points."""

import numpy as np

from ..data.network import Floats

_SIDES = np.array([(1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, 1), (1, -1), (-1, -1)])
_LETTER = 0.62  # of the type size: a letter's width, with most of them capitals or digits


def size_of(lines: tuple[str, ...], type_size: float) -> Floats:
    """Estimates the width and height of a label."""
    return type_size * np.array([_LETTER * max(map(len, lines)), 1.2 * len(lines)])


class LabelSpace:
    """The frame of a figure, and the boxes in it that labels have taken."""

    def __init__(self, frame: Floats, buses: Floats) -> None:
        self._frame = frame
        self._buses = buses
        self._centres = np.zeros((0, 2))
        self._halves = np.zeros((0, 2))

    def take(self, centre: Floats, size: Floats) -> None:
        self._centres = np.vstack([self._centres, centre])
        self._halves = np.vstack([self._halves, size / 2])

    def place(
        self, point: Floats, size: Floats, gaps: tuple[float, ...], most_hidden: float = np.inf
    ) -> Floats | None:
        """Takes the free spot near `point` that hides the fewest buses, and returns its centre."""
        half = size / 2
        apart = np.repeat(gaps, len(_SIDES))
        sides = np.tile(_SIDES, (len(gaps), 1))
        spots = point + sides * (half + (apart / np.hypot(*sides.T))[:, None])
        is_inside = ((spots >= half) & (spots <= self._frame - half)).all(axis=1)
        meets = np.abs(spots[:, None] - self._centres) < half + self._halves
        is_free = is_inside & ~meets.all(axis=2).any(axis=1)
        spots = spots[is_free]
        if not len(spots):
            return None
        hidden = (np.abs(spots[:, None] - self._buses) < half + 2).all(axis=2).sum(axis=1)
        if hidden.min() > most_hidden:
            return None
        best = spots[(np.minimum(hidden, 4) + apart[is_free] / 25).argmin()]
        self.take(best, size)
        return best

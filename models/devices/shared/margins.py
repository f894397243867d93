"""First-order guesses at what a device on a line is worth."""

import numpy as np

from ....data.device import Margins, Site, Value


def behind_shift(site: Site, margins: Margins) -> tuple[Value, Value]:
    """The voltages at the two ends of the line's impedance."""
    near, far = margins.voltages
    return near * np.exp(-1j * np.radians(site.shift)), far


def series_price(site: Site, margins: Margins) -> Value:
    """The complex c for which a small series voltage v changes the objective by Re(c·v)."""
    near, far = behind_shift(site, margins)
    near_price, far_price = margins.prices
    pull = np.conj(near) * near_price - np.conj(far) * far_price
    return pull / (site.r + 1j * site.x)


def best_of(slope: Value, limits: tuple[float, float]) -> Value:
    """The most that the objective falls over a range, if it keeps its slope."""
    return -np.minimum(slope * limits[0], slope * limits[1])

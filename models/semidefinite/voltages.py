"""Voltages from a solution of the relaxation. Where its W has rank one, they are exact."""

import cmath
import math
from collections import defaultdict

import numpy as np

from ...data.network import REFERENCE, Complexes
from .circuit import Circuit
from .program import Solved


def nearest_voltages(c: Circuit, solved: Solved) -> Complexes:
    """By bus index. The angles add up along a tree from the reference buses."""
    network, steps = c.network, defaultdict(list)
    for index, product in c.across.items():
        start, end = int(network.from_index[index]), int(network.to_index[index])
        across = cmath.phase(solved.of(product))
        steps[start].append((end, -across))
        steps[end].append((start, across))
    reached = np.flatnonzero(network.buses.type == REFERENCE).tolist()
    angles = {bus: math.radians(network.buses.va[bus]) for bus in reached}
    for bus in reached:
        for other, step in steps[bus]:
            if other not in angles:
                angles[other] = angles[bus] + step
                reached.append(other)
    voltages = np.ones(len(network.buses), complex)
    for bus, w in c.w.items():
        voltages[bus] = cmath.rect(math.sqrt(max(solved.real(w), 1e-6)), angles.get(bus, 0.0))
    return voltages

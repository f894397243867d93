"""Merges groups of terms whose shapes differ only in how they are written.

A branch's four flows then have one shape, which is differentiated and called only once.
"""

import math
from collections import defaultdict

import numpy as np

from .nodes import NUMBER
from .shapes import Shape
from .terms import Group

WAVE = "wave"  # a token for cos(x − lag), where the lag is the next number
_LAGS = {"cos": 0.0, "sin": math.pi / 2}


def merged(groups: list[Group]) -> list[Group]:
    """The same terms in fewer groups."""
    by_shape: dict[Shape, list[Group]] = defaultdict(list)
    for group in map(_in_standard_form, groups):
        by_shape[group.shape].append(group)
    return [
        Group(shape, *map(np.concatenate, zip(*(group[1:] for group in alike), strict=True)))
        for shape, alike in by_shape.items()
    ]


def _in_standard_form(group: Group) -> Group:
    """Writes each sine and cosine as a wave, and each product of two leaves in their order."""
    tokens = list(group.shape)
    lags: list[float] = []
    places = []  # of the lags, among the numbers
    numbers = 0
    for position, token in enumerate(group.shape):
        operands = tokens[position + 1 : position + 3]
        if token == NUMBER:
            numbers += 1
        elif token in _LAGS:
            tokens[position] = WAVE
            lags.append(_LAGS[token])
            places.append(numbers)
        elif token == "times" and all(isinstance(operand, int) for operand in operands):
            tokens[position + 1 : position + 3] = sorted(operands)
    number = np.insert(group.number, places, lags, axis=1) if lags else group.number
    return group._replace(shape=tuple(tokens), number=number)

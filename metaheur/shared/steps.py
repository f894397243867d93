"""Random steps that several algorithms share, and the parameters that shape them."""

import math
from typing import Annotated

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from ...data.network import Floats
from .search import Run

# Mantegna's method holds in this range.
LevyIndex = Annotated[float, Field(ge=0.3, le=1.99, description="Index β of the Lévy steps")]
LevyScale = Annotated[float, Field(gt=0, le=100, description="Factor on the Lévy steps")]
SpiralShape = Annotated[float, Field(ge=0, le=10, description="Shape of the logarithmic spiral")]


def levy(rng: np.random.Generator, shape: tuple[int, ...], beta: float) -> Floats:
    """Mantegna's Lévy steps: Mostafa et al. (2021), equations 56 to 58."""
    above = math.gamma(1 + beta) * math.sin(math.pi * beta / 2)
    below = math.gamma((1 + beta) / 2) * beta * 2 ** ((beta - 1) / 2)
    u, v = rng.standard_normal((2, *shape))
    return u * (above / below / np.abs(v)) ** (1 / beta)


def flight(run: Run, x: Floats, scale: float, beta: float) -> Floats:
    """A Lévy flight from each position, in proportion to its offset from the best."""
    return x + scale * levy(run.rng, x.shape, beta) * (x - run.best)


def spiral(rng: np.random.Generator, offset: Floats, b: float, start: float = -1.0) -> Floats:
    """|offset| exp(bt) cos(2πt), with t uniform in start..1 for each gene."""
    t = start + (1 - start) * rng.random(offset.shape)
    return np.abs(offset) * np.exp(b * t) * np.cos(2 * np.pi * t)


def partners(rng: np.random.Generator, size: int, count: int) -> NDArray[np.intp]:
    """[count, member]: for each member, `count` others that are all different."""
    ahead = 1 + (rng.random((count, size)) * (size - 1 - np.arange(count))[:, None]).astype(np.intp)
    for k in range(1, count):
        for taken in np.sort(ahead[:k], axis=0):  # count on from the member, skipping those taken
            ahead[k] += ahead[k] >= taken
    return (np.arange(size) + ahead) % size


def ramp(run: Run, first: float, last: float) -> float:
    """A value that changes linearly over the run."""
    return first + (last - first) * run.progress

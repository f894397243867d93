"""The lifted nonlinear cuts of Coffrin, Hijazi and Van Hentenryck (2017), for both relaxations."""

import cmath
import math
from collections.abc import Iterator
from typing import Any

_Range = tuple[float, float]


def lifted_cuts(
    product: Any, radians: _Range, w_from: Any, w_to: Any, near: _Range, far: _Range
) -> Iterator[Any]:
    """Expressions that are never negative, given the limits of Vf·Vt*'s angle and the voltages."""
    low, high = radians
    along = (product * cmath.rect(1 / math.cos((high - low) / 2), -(high + low) / 2)).re
    near_sum = sum(near)
    far_sum = sum(far)
    spread = near[1] * far[1] - near[0] * far[0]
    for one, other, sign in ((near[1], far[1], -1), (near[0], far[0], 1)):
        yield (
            near_sum * far_sum * along
            - other * far_sum * w_from
            - one * near_sum * w_to
            - sign * one * other * spread
        )

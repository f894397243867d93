"""The lifted nonlinear cuts of Coffrin, Hijazi and Van Hentenryck (2017), for both relaxations."""

from collections.abc import Iterator
from typing import Any


def lifted_cuts(
    along: Any, w_from: Any, w_to: Any, near: tuple[float, float], far: tuple[float, float]
) -> Iterator[Any]:
    """Expressions that are never negative, given the limits of the two voltages.

    `along` is Vf·Vt* along the middle of its angle's range, over the cosine of half that range.
    """
    near_sum, far_sum, spread = sum(near), sum(far), near[1] * far[1] - near[0] * far[0]
    for one, other, sign in ((near[1], far[1], -1), (near[0], far[0], 1)):
        yield (
            near_sum * far_sum * along
            - other * far_sum * w_from
            - one * near_sum * w_to
            - sign * one * other * spread
        )

"""Puts the taps and capacitors that move after an outage on their steps."""

import math
from collections.abc import Sequence

from ...models.state_model import Stepped
from ...solvers.bridge import Point, Solution
from ..search.attempts import Attempts, Job

_PARTS = 6  # of the controls, which are rounded a part at a time if all at once fails


def on_steps(attempts: Attempts, job: Job, point: Point, controls: Sequence[Stepped]) -> Solution:
    """Rounds the controls and solves again, which may fail.

    `point` solves the job with the controls continuous.
    """
    watched = frozenset(attempts.limits.tight_ratings(point))

    def rounded(part: Sequence[Stepped], start: Point, nearest: bool = True) -> Solution:
        """Solves with these controls on their nearest steps, or else on their second nearest."""
        with attempts.bridge.holding(start):
            positions = [control.position() for control in part]
        for control, at in zip(part, positions, strict=True):
            control.choose(round(at) if nearest else math.floor(at) + math.ceil(at) - round(at))
        return attempts.first_success(job._replace(start_seed=0, warm=start, watched=watched))

    if (solution := rounded(controls, point)).status == "solved":
        return solution
    for control in controls:
        control.relax()
    for first in range(min(_PARTS, len(controls))):
        part = controls[first::_PARTS]
        if (solution := rounded(part, point)).status != "solved":
            solution = rounded(part, point, nearest=False)
        if solution.status != "solved":
            break
        point = solution.point
    return solution

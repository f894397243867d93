"""`commitment`: which units the study may switch off."""

from collections.abc import Collection

import numpy as np

from ....data.errors import InputError
from ....data.study import Commitment, CommitmentRule, Study


def commitment_of(study: Study, rule: CommitmentRule, must_run: Collection[int]) -> Commitment:
    """The rule, with the units that cannot run at 0 MW. It leaves out those that `must_run`."""
    if rule == "case":
        return Commitment()
    network = study.network
    table = network.generators
    may_stop = network.unit_on & (table.pmin > 0)
    may_stop[[*must_run, *(k for k, unit in study.units.items() if unit.renewable)]] = False
    is_finite = np.isfinite([table.pmax, table.qmin, table.qmax]).all(axis=0)
    for index in np.flatnonzero(may_stop & ~is_finite).tolist():
        raise InputError(
            f"the {network.describe_generator(index)} has an infinite limit, of which any share "
            "is infinite too; give it `mw` and `mvar` under [[generators]]"
        )
    return Commitment(rule, tuple(np.flatnonzero(may_stop).tolist()))

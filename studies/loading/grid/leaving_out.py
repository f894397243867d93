"""`leave_out`: refuses a study whose case holds more than its network, unless the user says so."""

from collections.abc import Collection
from dataclasses import replace

from ....data.derived.omissions import Task, known_keys, left_out, refuse_unaccepted
from ....data.errors import located
from ....data.network import Network
from ....data.study import Study
from ....solvers.flow.controls.aims import with_unmet_aims
from ....solvers.flow.solved import SolvedFlow


def keys_in(leave_out: object) -> list[str]:
    """The validated keys in a call's `leave_out`."""
    with located("leave_out"):
        return known_keys(leave_out)


def refuse_omissions(study: Study, task: Task) -> None:
    refuse_unaccepted(study.network, task, study.source, [tap.index for tap in study.taps])


def refuse_adjustments(study: Study, flow: SolvedFlow) -> None:
    """Refuses a flow of the case's own settings, if its automatic controls would move from it."""
    refuse_omissions(replace(study, network=with_unmet_aims(study.network, flow)), Task.FLOW)


def record_of(network: Network, asked: list[str]) -> dict[str, Collection[str]]:
    """What a result keeps: the keys that the call gave, and all that was left out, in words."""
    record = {"leave_out": asked, "left_out": left_out(network)}
    return {key: value for key, value in record.items() if value}

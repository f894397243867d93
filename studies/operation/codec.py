"""A planning study's jobs and results as JSON, for its checkpoint."""

import base64
import hashlib
import json
import zlib
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

from ...data.plan import Plan
from ...data.security.cuts import CorrectiveControl, Cut, CutSet, JointLimit, Linear, Penalty
from ...data.settings import OperatingPoint
from ...solvers.bridge import Point
from ...solvers.flow.limits import Breach
from ..cuts.estimate import Estimate
from ..cuts.final_states import Screened
from ..cuts.jobs import Proposal, ScenarioSolution
from ..cuts.limits.monitored import LimitEntries
from ..cuts.limits.penalties import Pricing
from ..cuts.outages.analysis import BaseCase
from ..cuts.outages.cut_rows import CutRows
from ..cuts.outages.screening import LimitName, Screening
from ..cuts.rounds import RoundSummary
from ..cuts.warm_start import WarmStartCuts
from ..jobs.kinds import ScenarioResult, SizedOutcome, Solved, Unmet
from ..judging.states import Checked
from ..running.checkpoint import Codec
from ..search.attempts import Job
from .scenario_table import ScenarioTable

# Checkpoints hold these names, and those of the records' fields.
_OLD = {
    "BaseCase": "OperatingPoint",
    "CorrectiveControl": "Lever",
    "CutRows": "Rows",
    "CutSet": "Guide",
    "JointLimit": "Tie",
    "LimitEntries": "Entries",
    "OperatingPoint": "Operation",
    "Pricing": "Tariff",
    "RoundSummary": "Record",
    "RunScenarios": "Operate",
    "RunScenariosByCuts": "OperateByCuts",
    "ScenarioResult": "Operated",
    "ScenarioSolution": "Dispatch",
    "ScenarioTable": "Ledger",
    "ScreenOutages": "Examine",
    "SolvePlan": "Solve",
    "WarmStartCuts": "Lesson",
}
_RECORDS = {
    _OLD.get(kind.__name__, kind.__name__): kind
    for kind in (
        Plan,
        OperatingPoint,
        Point,
        Breach,
        Checked,
        ScenarioResult,
        SizedOutcome,
        Solved,
        Unmet,
        ScenarioTable,
        Cut,
        CutSet,
        CorrectiveControl,
        Linear,
        Penalty,
        JointLimit,
        CutRows,
        WarmStartCuts,
        Estimate,
        Pricing,
        Proposal,
        ScenarioSolution,
        BaseCase,
        Screening,
        LimitEntries,
        LimitName,
        Screened,
        RoundSummary,
    )
}


def _dump(item: Any, level: int = 1) -> Any:
    if isinstance(item, np.generic):
        return item.item()
    if isinstance(item, np.ndarray) and item.dtype == object:
        texts: dict[str, int] = {}
        codes = np.array([texts.setdefault(text, len(texts)) for text in item], np.int64)
        return {"texts": [list(texts), _dump(codes, level)]}
    if isinstance(item, np.ndarray):
        array = item.astype(item.dtype.newbyteorder("<"))
        packed = base64.b64encode(zlib.compress(array.tobytes(), level)).decode()
        return {"array": [array.dtype.str, array.shape, packed]}
    if is_dataclass(item) or hasattr(item, "_fields"):
        names = getattr(item, "_fields", None) or [field.name for field in fields(item)]
        if isinstance(
            item, Job
        ):  # its floor follows from earlier jobs, and no release's key has it
            names = [name for name in names if name != "floor"]
        return {
            _OLD.get(type(item).__name__, type(item).__name__): {
                name: _dump(getattr(item, name), level) for name in names
            }
        }
    if isinstance(item, Mapping):
        return {"mapping": {key: _dump(value, level) for key, value in item.items()}}
    if isinstance(item, frozenset):
        return {"set": sorted(map(int, item))}
    return [_dump(part, level) for part in item] if isinstance(item, tuple | list) else item


def _load(item: Any) -> Any:
    if isinstance(item, list):
        return tuple(map(_load, item))
    if not isinstance(item, dict):
        return item
    ((kind, content),) = item.items()
    if kind == "array":
        form, shape, packed = content
        return np.frombuffer(zlib.decompress(base64.b64decode(packed)), form).reshape(shape).copy()
    if kind == "texts":
        return np.array(content[0], object)[_load(content[1])]
    if kind == "set":
        return frozenset(content)
    parts = {name: _load(value) for name, value in content.items()}
    return parts if kind == "mapping" else _RECORDS[kind](**parts)


def _key(job: Any) -> str:
    """Of all that the result depends on, its start included."""
    return hashlib.sha256(json.dumps(_dump(job, level=0)).encode()).hexdigest()[:32]


JOBS = Codec(_key, _dump, _load)

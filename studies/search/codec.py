"""Plans as JSON."""

import base64
import zlib
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from ...solvers.bridge import Point
from ..running.checkpoint import Codec
from .plan_solver import Outcome


def _packed(arrays: Mapping[str, Any]) -> dict[str, str]:
    raw = {name: array.astype("<f8").tobytes() for name, array in arrays.items()}
    return {name: base64.b64encode(zlib.compress(data, 1)).decode() for name, data in raw.items()}


def _unpacked(texts: Mapping[str, str], *shape: int) -> dict[str, Any]:
    raw = {name: zlib.decompress(base64.b64decode(text)) for name, text in texts.items()}
    return {name: np.frombuffer(data, "<f8").reshape(shape) for name, data in raw.items()}


def _dump_solve(result: tuple[Outcome, Point | None]) -> dict[str, Any]:
    outcome, point = result
    packed = point and {"variables": _packed(point.variables), "duals": _packed(point.duals)}
    return {"trial": asdict(outcome), "point": packed}  # the keys are part of format 1


def _load_solve(entry: Mapping[str, Any]) -> tuple[Outcome, Point | None]:
    packed = entry["point"]
    point = packed and Point(_unpacked(packed["variables"], 3, -1), _unpacked(packed["duals"], -1))
    return Outcome(**entry["trial"]), point


SOLVES = Codec(lambda job: [*job.plan, job.scatter], _dump_solve, _load_solve)

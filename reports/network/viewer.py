"""The diagram as the data that `viewer.js` draws on the page, with zoom and hover."""

import json
from pathlib import Path
from typing import Any

import numpy as np
from pandas import DataFrame
from pydantic import JsonValue

from ...data.schema import Json
from ..style import GREEN, VERMILION, WITHOUT, ink_on
from ..text.shared.objective import Measure
from .colouring import WORK
from .diagram import Diagram, View
from .positions import ASPECT

_UNIT = 10_000  # the frame's height: whole numbers are short


def viewer_script() -> str:
    return Path(__file__).with_name("viewer.js").read_text("utf-8")


def viewer_data(diagram: Diagram) -> str:
    """The diagram as JSON. It has no <, so that no name can end the element that holds it."""
    buses = diagram.buses
    lines = diagram.branches
    measure = diagram.measure or Measure("", "")
    data = {
        "frame": [ASPECT * _UNIT, _UNIT],
        "colours": {"device": GREEN, "congested": VERMILION, "work": WORK},
        "buses": {
            "points": _whole(diagram.points),
            "numbers": buses.index,
            "names": diagram.names,
            "labels": [diagram.label(bus) for bus in range(len(buses))],
            "generates": diagram.generates.astype(int),
            "order": diagram.order,
            "remarks": {mark.place: mark.remark for mark in diagram.marks if mark.is_bus},
            "facts": _facts(
                buses,
                ("voltage", "vm", "p.u.", 4),
                ("price", "price_mw", measure.price_unit, 2 if measure.is_money else 4),
                ("load", "load_mw", "MW", 1),
                ("generation", "generation_mw", "MW", 1),
            ),
        },
        "branches": {
            "rows": lines.index,
            "ends": diagram.ends,
            "remarks": {mark.place: mark.remark for mark in diagram.marks if not mark.is_bus},
            "middles": _whole(diagram.paths[:, 1]),
            "facts": _facts(
                lines,
                ("loading", "loading_percent", "%", 1),
                ("sends", "from_mw", "MW", 1),
                ("sends", "from_mvar", "Mvar", 1),
                ("rating", "rating_mva", "MVA", 1),
            ),
        },
        "views": [_view(view) for view in diagram.views],
    }
    text = json.dumps(data, separators=(",", ":"), allow_nan=False, default=lambda a: a.tolist())
    return text.replace("<", "\\u003c")


def _whole(points: Any) -> Any:
    return np.rint(_UNIT * np.asarray(points)).astype(int)


def _facts(table: DataFrame, *facts: tuple[str, str, str, int]) -> list[Json]:
    """What pointing at a row shows. Each fact is a name, a column, its unit and its decimals."""

    def values(column: str, decimals: int) -> JsonValue:
        if column not in table:
            return None
        return [
            round(v, decimals) + 0.0 if np.isfinite(v) else None for v in table[column].tolist()
        ]

    return [
        {
            "name": name,
            "unit": unit,
            "decimals": decimals,
            "values": values(column, decimals),
            "without": values(column + WITHOUT, decimals),
        }
        for name, column, unit, decimals in facts
        if column in table
    ]


def _view(view: View) -> dict[str, Any]:
    return {
        "shows": view.shows,
        "without": view.is_without_devices,
        "strokes": [s._asdict() for s in view.strokes],
        "dots": [{"colour": c, "ink": ink_on(c), "buses": buses} for c, buses in view.dots],
        "ringed": view.ringed,
        "key": view.key._asdict(),
        "notes": [note._asdict() | {"point": _whole(note.point)} for note in view.notes],
    }

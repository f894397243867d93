"""Whatever `check` is given, as columns of settings."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ...data.errors import InputError, located
from ...data.files.printed.table import table_in
from ...data.files.printed.table_text import text_of_file, text_of_frame, text_of_mapping
from ...data.files.settings_reader import NO_HEADER, Row, rows_in
from ...data.files.settings_writer import generator_place
from ...data.study import Study
from ..results.result import Result
from ..results.saved import load_result
from .numbering import Numbering
from .printed import Column, Given, interpreted

_NO_SETTINGS = ("kind", "at", "branch", "size_mva")


def source_name(settings: Any) -> str:
    """What messages call it."""
    return str(settings) if isinstance(settings, str | os.PathLike) else "settings"


def read_given(study: Study, settings: Any, numbering: Numbering | None) -> Given:
    place = source_name(settings)
    name = "settings"
    text = None
    if isinstance(settings, str | os.PathLike):
        path = Path(settings)
        if path.name == "result.json" or (path / "result.json").is_file():
            settings = load_result(path)
        else:
            name, text = path.stem, text_of_file(settings)  # type: ignore[arg-type]
    with located(place):
        if isinstance(settings, Result):
            return Given(_of_result(study, settings.to_dict(), settings.files()))
        if isinstance(settings, Mapping) and {"command", "status"} <= settings.keys():
            return Given(_of_result(study, settings, {}))
        own = _text(settings) if text is None else ""
        text = own if text is None else text
        if (rows := rows_in(text)) is not None:
            return Given([Column(name, rows)], text=own)
        if (table := table_in(text)) is None:
            raise InputError(f"{NO_HEADER}, and no row with a label such as PG2, V1, T11 or QC10")
        return interpreted(study, table, numbering)._replace(text=own)


def _text(settings: Any) -> str:
    import pandas as pd

    if isinstance(settings, pd.DataFrame | pd.Series):
        return text_of_frame(settings)
    if isinstance(settings, Mapping):
        return text_of_mapping(settings)
    raise InputError(
        f"expected a file, a DataFrame, a dictionary or a result, not {type(settings).__name__}"
    )


def _of_result(study: Study, summary: Mapping[str, Any], files: Mapping[str, str]) -> list[Column]:
    """Each algorithm's best run, each point of a front, or the one answer."""
    answers = summary.get("columns") or [{"name": summary["command"], **summary}]
    columns = [Column(a["name"], _rows(study, a)) for a in answers if a.get("dispatch")]
    for file, text in sorted(files.items(), key=lambda item: (len(item[0]), item[0])):
        if file.startswith("settings-") and summary["command"] in ("compare", "pareto"):
            with located(file):
                columns.append(Column(Path(file).stem.partition("-")[2], rows_in(text) or []))
    if not columns:
        hint = "; give that of one study" * ("studies" in summary)
        raise InputError(f"this result of `{summary['command']}` holds no settings{hint}")
    return columns


def _rows(study: Study, answer: Mapping[str, Any]) -> list[Row]:
    network = study.network
    rows = []
    for unit in (*answer["dispatch"], *answer.get("terminals", ())):
        index = unit["generator"] - 1
        place = f"generator {unit['generator']}"
        if network.generators.bus[index : index + 1].tolist() != [unit["bus"]]:
            raise InputError(f"the study has no {place} at bus {unit['bus']}, as the result has")
        at = generator_place(network, index)
        rows += [Row(place, f"generator_{key}", at, unit[key]) for key in ("mw", "voltage", "mvar")]
    rows += [Row("taps", "tap", str(tap["branch"]), tap["ratio"]) for tap in answer["taps"]]
    for bank in answer["capacitors"]:
        rows.append(Row("capacitors", "capacitor_mvar", str(bank["bus"]), bank["mvar"]))
    for device in answer["devices"]:
        at = str(device.get("branch", device["at"]))
        values = {k: v for k, v in device.items() if k not in _NO_SETTINGS and v is not None}
        rows += [Row("devices", f"{device['kind']}_{k}".lower(), at, v) for k, v in values.items()]
    return rows

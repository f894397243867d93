"""Whatever `check` is given, as columns of settings."""

import math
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
from ..results.records.base import Summary
from ..results.records.check import CheckSummary, Findings
from ..results.records.commands import summary_from
from ..results.records.compare import CompareAcrossSummary
from ..results.records.solve import SolveSummary
from ..results.result import Result
from ..results.saved import load_result
from .numbering import Numbering
from .printed import Column, Given, interpreted


def source_name(settings: Any) -> str:
    """What messages call the settings: their file, if they have one."""
    return str(settings) if isinstance(settings, str | os.PathLike) else "settings"


def read_given(study: Study, settings: Any, numbering: Numbering | None) -> Given:
    """Reads a file, a result's folder, a result, a DataFrame or a dictionary."""
    place = source_name(settings)
    if isinstance(settings, str | os.PathLike):
        path = Path(settings)
        if path.name != "result.json" and not (path / "result.json").is_file():
            text = text_of_file(settings)  # type: ignore[arg-type]
            with located(place):
                return _of_text(study, path.stem, text, numbering)
        settings = load_result(path)
    with located(place):
        if isinstance(settings, Result):
            return _of_result(study, settings.summary, settings.files())
        if isinstance(settings, Mapping) and {"command", "status"} <= settings.keys():
            try:
                summary = summary_from(dict(settings))
            except (KeyError, ValueError):
                raise InputError("this is not a whole result, as factsopf wrote it") from None
            return _of_result(study, summary, {})
        text = _as_text(settings)
        return _of_text(study, "settings", text, numbering)._replace(text=text)


def _of_text(study: Study, name: str, text: str, numbering: Numbering | None) -> Given:
    """Reads a settings file, whose one column gets this name, or else a paper's table."""
    if (rows := rows_in(text)) is not None:
        return Given([Column(name, rows)])
    if (table := table_in(text)) is None:
        raise InputError(f"{NO_HEADER}, and no row with a label such as PG2, V1, T11 or QC10")
    return interpreted(study, table, numbering)


def _as_text(settings: object) -> str:
    import pandas as pd

    if isinstance(settings, pd.DataFrame | pd.Series):
        return text_of_frame(settings)
    if isinstance(settings, Mapping):
        return text_of_mapping(settings)
    raise InputError(
        f"expected a file, a DataFrame, a dictionary or a result, not {type(settings).__name__}"
    )


def _of_result(study: Study, summary: Summary, files: Mapping[str, str]) -> Given:
    """A column for the one answer, or for each column, algorithm or point that the result has."""
    columns = []
    if isinstance(summary, CheckSummary) and summary.columns:
        columns = [Column(c.name, _rows(study, c)) for c in summary.columns if c.dispatch]
    elif isinstance(summary, SolveSummary | CheckSummary) and summary.dispatch:
        columns = [Column(summary.command, _rows(study, summary))]
    for file in sorted(files, key=lambda file: (len(file), file)):  # so that 2 comes before 10
        if file.startswith("settings-") and summary.command in ("compare", "pareto"):
            name = Path(file).stem.removeprefix("settings-")
            with located(file):
                columns.append(Column(name, rows_in(files[file]) or []))
    if not columns:
        hint = "; give that of one study" if isinstance(summary, CompareAcrossSummary) else ""
        raise InputError(f"this result of `{summary.command}` holds no settings{hint}")
    return Given(columns)


def _rows(study: Study, answer: SolveSummary | Findings) -> list[Row]:
    """An answer's controls and devices, as the rows of a settings file."""
    network = study.network
    rows = []
    for unit in (*answer.dispatch, *answer.terminals):
        index = unit.generator - 1
        place = f"generator {unit.generator}"
        if network.generators.bus[index : index + 1].tolist() != [unit.bus]:
            raise InputError(f"the study has no {place} at bus {unit.bus}, as the result has")
        at = generator_place(network, index)
        rows.append(Row(place, "generator_mw", at, unit.mw))
        rows.append(Row(place, "generator_voltage", at, unit.voltage))
        rows.append(Row(place, "generator_mvar", at, unit.mvar))
    rows += [Row("taps", "tap", str(tap.branch), tap.ratio) for tap in answer.taps]
    for bank in answer.capacitors:
        rows.append(Row("capacitors", "capacitor_mvar", str(bank.bus), bank.mvar))
    for device in answer.devices:
        at = str(device.branch or device.at)
        for name, value in device.figures.items():
            if math.isfinite(value):
                rows.append(Row("devices", f"{device.kind}_{name}".lower(), at, value))
    return rows

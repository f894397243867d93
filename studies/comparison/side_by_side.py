"""The best settings of each algorithm in one table, as papers print them and `check` reads them."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ...data.device import Device
from ...data.files.printed.control_labels import CORNER, TERM_LABELS, device_labels, plain_labels
from ...data.files.printed.headings import limit_or_unit
from ...data.files.settings_writer import needs_mvar
from ...data.study import Study

Answer = Mapping[str, Any]  # with the keys of `solve`
_Line = tuple[str, float, float, float]  # label, value, and the limits

OPTIMUM = "Ipopt"  # the column of the best known settings
# In a saved comparison, a column of one of these names is read back as text.
_TEXT_COLUMNS = (CORNER, "algorithm", "study", "against", "better", "worst_limit")


def is_reserved(name: str) -> bool:
    """Whether a column of this name would replace one of ours, or be read as one."""
    return name.strip().lower() in (OPTIMUM.lower(), *_TEXT_COLUMNS) or bool(limit_or_unit(name))


def side_by_side(study: Study, answers: Mapping[str, Answer]) -> dict[str, Any]:
    """A column for each answer, of which there must be one."""
    columns = {
        name: {line[0]: line for line in _lines(study, answer)} for name, answer in answers.items()
    }
    rows = {label: line for column in columns.values() for label, line in column.items()}
    table = {CORNER: list(rows)}
    limits = np.array([line[2:] for line in rows.values()], dtype=float)
    low, high = np.where(np.isfinite(limits), limits, np.nan).T
    return (
        table
        | {"Min": low, "Max": high}
        | {
            name: np.array(
                [column[label][1] if label in column else np.nan for label in rows], float
            )
            for name, column in columns.items()
        }
    )


def _lines(study: Study, answer: Answer) -> Iterator[_Line]:
    yield from _generators(study, answer)
    labels = plain_labels(study)
    for control, key, value, unit, controls in (
        ("tap", "taps", "ratio", "", study.taps),
        ("capacitor_mvar", "capacitors", "mvar", " (Mvar)", study.capacitors),
    ):
        for label, record, own in zip(labels[control], answer[key], controls, strict=True):
            yield label + unit, record[value], own.low, own.high
    kinds: dict[str, Device] = {group.device.kind: group.device for group in study.devices}
    named = device_labels([record["kind"] for record in answer["devices"]])
    for label, record in zip(named, answer["devices"], strict=True):
        where = "branch" if "branch" in record else "bus"
        yield f"{label}_{where}", record.get("branch", record["at"]), np.nan, np.nan
        for name in kinds[record["kind"]].settings(study.network.base_mva):
            yield f"{label}_{name}", record[name], np.nan, np.nan
    weighed = {} if list(study.weights.values()) == [1] else {"objective": answer["objective"]}
    for term, value in {**answer["terms"], **weighed}.items():
        if term in TERM_LABELS:  # an investment that is only reported is no figure of the settings
            yield TERM_LABELS[term], value, np.nan, np.nan


def _generators(study: Study, answer: Answer) -> Iterator[_Line]:
    network = study.network
    labels = plain_labels(study)
    units = network.generators
    buses = network.buses
    at = network.generator_index
    on = {
        unit["generator"] - 1: unit for unit in (*answer["dispatch"], *answer.get("terminals", ()))
    }
    with_mvar = needs_mvar(network)
    for k, unit in on.items():
        yield f"{labels['generator_mw'][k]} (MW)", unit["mw"], units.pmin[k], units.pmax[k]
    for k in filter(with_mvar.__getitem__, on):
        yield f"{labels['generator_mvar'][k]} (Mvar)", on[k]["mvar"], units.qmin[k], units.qmax[k]
    for k, unit in on.items():
        label = f"{labels['generator_voltage'][k]} (p.u.)"
        yield label, unit["voltage"], buses.vmin[at[k]], buses.vmax[at[k]]

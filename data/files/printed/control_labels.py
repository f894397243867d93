"""The controls' names as papers print them, such as PG2, V1, T11 and QC10."""

from collections import Counter

from ...study import Study
from ..settings_writer import generator_place

BY_BUS = "by bus"  # in a table's corner, it says that PG2 is at bus 2 and T11 in row 11
CORNER = f"control ({BY_BUS})"
TERM_LABELS = {
    "fuel_cost": "Fuel cost ($/h)",
    "loss": "Loss (MW)",
    "voltage_deviation": "Voltage deviation (p.u.)",
    "emission": "Emission (t/h)",
    "l_index": "L-index",
    "objective": "Objective",
}


def plain_labels(study: Study) -> dict[str, list[str]]:
    """The labels for each control of a settings file: by generator, by tap or by capacitor."""
    network = study.network
    places = [generator_place(network, k) for k in range(len(network.generators))]
    return {
        "generator_mw": [f"PG{place}" for place in places],
        "generator_mvar": [f"QG{place}" for place in places],
        "generator_voltage": [f"V{bus}" for bus in network.generators.bus],
        "tap": [f"T{tap.index + 1}" for tap in study.taps],
        "capacitor_mvar": [f"QC{network.buses.number[bank.index]}" for bank in study.capacitors],
    }


def device_labels(kinds: list[str]) -> list[str]:
    """Each device's kind, with its number where there are several of that kind."""
    counts = Counter(kinds)
    return [
        f"{kind}{kinds[: k + 1].count(kind)}" if counts[kind] > 1 else kind
        for k, kind in enumerate(kinds)
    ]

"""The phrases that a planning study's sections and figures share."""

from collections.abc import Sequence
from typing import NamedTuple

from .words import (
    Summary,
    device_place,
    figure,
    fixed,
    kind_name,
    objective_name,
    own_terms,
    sites,
    unbroken,
    weight_of,
)


class Measure(NamedTuple):
    """The objective as a planner reads it: `scale` times its value."""

    name: str
    unit: str
    scale: float = 1.0

    @property
    def is_load_factor(self) -> bool:
        return self.scale < 0

    @property
    def gain_name(self) -> str:
        if self.is_load_factor:
            return "gain in load factor"
        return "saving" if self.unit == "$/h" else "gain"

    def value(self, objective: float) -> str:
        return figure(self.scale * objective, 5 if self.is_load_factor else 7)

    def gain(self, fall: float, digits: int = 4) -> str:
        return figure(abs(self.scale) * fall, digits)

    def heading(self, name: str) -> str:
        return f"{name}, {self.unit}" if self.unit else name


def measure_of(summary: Summary) -> Measure:
    if len(summary["weights"]) == 1 and (weight := weight_of(summary, "loadability")):
        return Measure("load factor", "", -1 / weight)
    name, unit = objective_name(summary["weights"], own_terms(summary))
    return Measure(name, "$/h" if dollars_a_unit(summary) == 1 else unit)


def dollars_a_unit(summary: Summary) -> float | None:
    """$/h for each unit of the objective, as `economics` counts them."""
    weight = weight_of(summary, "fuel_cost") or weight_of(summary, "investment")
    return 1 / weight if weight else None


def price_unit(summary: Summary) -> str:
    """Of a nodal price: the objective's, for each MW."""
    unit = measure_of(summary).unit
    return "$/MWh" if unit == "$/h" else f"{unit or 'objective'} per MW"


def weighted_investment(summary: Summary) -> float:
    return float(weight_of(summary, "investment") * summary["terms"].get("investment", 0))


def in_scenario(name: str) -> str:
    return f'in "{name}"'


def first_state(summary: Summary) -> str:
    """Which state the tables show, or nothing if there is only one."""
    return state_words(summary, {"scenario": summary["planning"]["first"], "outage": ""})


def state_words(summary: Summary, state: Summary) -> str:
    where = [in_scenario(state["scenario"])] * (summary["planning"]["scenarios"] > 1)
    lost = f"after the loss of {state['outage']}" if state["outage"] else "with nothing lost"
    return " ".join(where + [lost] * bool(summary["security"]["outages"]))


def scenario_noun(summary: Summary) -> str:
    return "row" if summary["planning"]["profile"] else "scenario"


def outage_name(record: Summary) -> str:
    """With the ends of its branch, or what else it takes."""
    lost = [name.removeprefix("generator ") for name in record["lost"]]
    shown = ", ".join(lost[:3]) + ", …" * (len(lost) > 3)
    return f"{record['outage']} ({shown})" if lost else str(record["outage"])


def mva(size: float) -> str:
    return f"{fixed(size, 1 if size >= 1 else 2 if size >= 0.1 else 3)} MVA"


def described(device: Summary) -> str:
    """As in "an SVC of 12.5 MVA at bus 30"."""
    name = kind_name(device["kind"])
    article = "an" if name in ("SVC", "SSSC") or name.startswith(tuple("AEIO")) else "a"
    size = f" of {mva(device['size_mva'])}" if device["size_mva"] else ""
    return f"{article} {name}{size} {device_place(device)}"


def sized_sites(devices: Sequence[Summary], every: Sequence[Summary]) -> str:
    names = (f"{sites([d], every)}, {unbroken(mva(d['size_mva']))}" for d in devices)
    return "; ".join(names)


def percent(share: float) -> str:
    """Something is never shown as nothing."""
    return f"{share:.0%}" if abs(share) >= 0.095 else f"{figure(100 * share, 2)}%"


def unfinished(summary: Summary) -> str:
    """A sentence, if the rounds of cuts ran out before they had settled."""
    if not summary["security"].get("unfinished"):
        return ""
    return "The rounds of cuts ran out, and a better point may exist: a `--time-limit` allows more."

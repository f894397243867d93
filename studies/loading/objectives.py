"""The objectives of a front, each as weights on the study's terms."""

from collections.abc import Sequence
from dataclasses import replace

from ...data.derived.economics import has_prices
from ...data.errors import InputError, suggestion
from ...data.study import OUTAGE_TERMS, PLANNING_TERMS, TERMS, Study

OPERATING = "operating_cost"  # the study's objective without the investment, in $/h


def axes_of(study: Study, objectives: str | Sequence[str] | None) -> dict[str, dict[str, float]]:
    """The weights of each of a front's objectives, by its name."""
    listed = objectives.split(",") if isinstance(objectives, str) else objectives
    names = (
        _default_objectives(study) if listed is None else [name.strip().lower() for name in listed]
    )
    known = (*TERMS, *PLANNING_TERMS, OPERATING)
    for name in names:
        if name not in known:
            raise InputError(f"objectives: unknown term {name!r}; {suggestion(name, known)}")
    if len(set(names)) != len(names) or len(names) not in (2, 3):
        raise InputError("objectives: name two or three different terms, as in fuel_cost,loss")
    if OPERATING in names and set(names) != {OPERATING, "investment"}:
        raise InputError(f"objectives: {OPERATING} goes with investment, and with nothing else")
    return {name: _operating_weights(study) if name == OPERATING else {name: 1.0} for name in names}


def weighing(study: Study, axes: dict[str, dict[str, float]]) -> Study:
    """The study with the front's terms in place of its own. Broken limits keep their prices."""
    weights = {term: weight for axis in axes.values() for term, weight in axis.items()}
    # Without its price, each would turn into a hard limit.
    for term in filter(study.weighs, ("unserved", *OUTAGE_TERMS)):
        weights.setdefault(term, study.weights[term])
    return replace(study, weights=weights)


def _default_objectives(study: Study) -> list[str]:
    """Picks cost and investment, else the study's two or three terms, else cost and one more."""
    terms = [name for name in study.weights if name != "investment"]
    if has_prices(study):
        if len(terms) > 1 and "fuel_cost" in terms:
            return [OPERATING, "investment"]
        return [*(terms[:2] or ["fuel_cost" if study.has_costs else "loss"]), "investment"]
    terms = [name for name in terms if name != "unserved"]  # a price, which is not to be traded
    if len(terms) in (2, 3):
        return terms
    other = "emission" if study.has_emission else "loss"
    return ["fuel_cost", other] if study.has_costs else ["loss", "voltage_deviation"]


def _operating_weights(study: Study) -> dict[str, float]:
    if not (unit := study.weights.get("fuel_cost")):
        raise InputError(f"objectives: {OPERATING} is in $/h, so the study must weigh fuel_cost")
    return {term: weight / unit for term, weight in study.weights.items() if term != "investment"}

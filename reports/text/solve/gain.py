"""The objective of the answer, beside that without devices and those of the runners-up."""

from ....studies.results.records.solve import Baseline, SolveSummary
from ....studies.results.records.state import Device
from ..shared.objective import (
    described_term,
    implied_prices,
    measure_of,
    terms_section,
    weight_of,
    weighted_investment,
)
from ..shared.outline import Section
from ..shared.states import planning_of, scenario_noun, security_of
from ..shared.words import agreeing, listed, sentence, sites, size_of, spaced, unbroken, with_unit

_TERMS_OF_OUTAGES = ("shedding", "overload", "voltage_excess")


def objective_section(summary: SolveSummary) -> Section:
    """The table of terms, with what the devices gain and how the terms are to be read."""
    measure = measure_of(summary)
    baseline = summary.baseline if summary.devices else None  # or it is the answer itself
    remarks = []
    is_in_table = list(summary.weights.values()) == [1] or measure.is_load_factor
    if summary.planning and not is_in_table:  # its headline may give advice instead
        remarks.append(f"The {measure.name} is {measure.amount(summary.objective)}.")
    if baseline:
        remarks.append(_gain(summary, baseline))
    elif summary.devices and summary.search.baseline_tried:
        remarks.append("Without devices, no feasible point was found in the solves spent on that.")
    elif summary.devices:
        remarks.append("The budget or the time left no solve for the study without devices.")
    remarks.append(implied_prices(summary))
    unsolved = len(summary.year.unsolved) if summary.year else 0
    if (count := planning_of(summary).scenarios - unsolved) > 1:
        remarks.append(f"Each term is the mean over the {count:,} {scenario_noun(summary)}s.")
    remarks.append(_summed_over_outages(summary))
    if weight_of(summary, "loadability"):
        remarks.append("The load factor is maximised, and the other terms are at that load.")
    return terms_section(summary, spaced(*remarks), baseline.terms if baseline else None)


def _gain(summary: SolveSummary, baseline: Baseline) -> str:
    measure = measure_of(summary)
    gain = spaced(measure.gain(baseline.gain), measure.unit)
    share = baseline.gain / abs(baseline.objective) if baseline.objective else None
    if share is not None and measure.is_load_factor:
        gain += f" ({share:.1%} more load)"
    elif share is not None and not weight_of(summary, "loadability"):
        # Costs less a load factor may come to anything, so a share of them would mean nothing.
        is_tiny = 0 < abs(share) < 1e-5
        gain += f" ({100 * share:.1g}%)" if is_tiny else f" ({share:.3%})"
    net = ", net of the investment" if weighted_investment(summary) else ""
    return f"Gain over the same study without devices{net}: {gain}."


def _summed_over_outages(summary: SolveSummary) -> str:
    security = security_of(summary)
    terms = [described_term(term).name for term in _TERMS_OF_OUTAGES if weight_of(summary, term)]
    if not (security.outages and terms):
        return ""
    text = f"{listed(terms)} {agreeing(len(terms), 'are')} summed over the outages"
    if security.has_probabilities:
        return sentence(f"{text}, each times its probability")
    return sentence(f"{text}, as if each lasted all the time: a weight must allow for their chance")


def runner_up_sections(summary: SolveSummary) -> list[Section]:
    """The table of the next best plans, if there are any."""
    plans = summary.alternatives
    measure = measure_of(summary)
    all_devices = summary.devices + [device for plan in plans for device in plan.devices]

    def names(devices: list[Device]) -> str:
        if not summary.planning:  # only a planning study weighs sizes
            return sites(devices, all_devices)
        return "; ".join(
            ", ".join(filter(None, [sites([device], all_devices), unbroken(size_of(device))]))
            for device in devices
        )

    rows = [
        [names(p.devices), measure.value(p.objective), measure.gain(p.behind, 3)] for p in plans
    ]
    title = "Runners-up, also verified"
    remarks = []
    if any(plan.estimated for plan in plans):
        title = "Runners-up, estimated"
        remarks.append(
            "Those that could not catch up were run on only a sample of the rows, and their "
            "figures are estimated from it."
        )
    if not summary.devices:
        remarks.append("Each is behind installing nothing.")
    objective = with_unit("objective" if len(summary.weights) > 1 else measure.name, measure.unit)
    header = ("sites and sizes" if summary.planning else "sites", objective, "behind by")
    return [Section(title, header, rows, "lrr", " ".join(remarks), leads=True)] if rows else []

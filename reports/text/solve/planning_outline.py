"""The outline of a planning study's `solve`, in the order of a planner's questions."""

from dataclasses import replace

from ..planning_words import (
    described,
    first_state,
    measure_of,
    mva,
    scenario_noun,
    sized_sites,
    unfinished,
    weighted_investment,
)
from ..security_words import load_cut_off, residue, shedding, shortfall
from ..words import (
    Outline,
    Section,
    Summary,
    capitalised,
    counted,
    fixed,
    listed,
    sentence,
    share,
    sites,
    term_name,
    weight_of,
)
from ..work_list import work_list_sections
from .binding import binding_sections
from .devices import device_sections
from .drivers import hour_sections, outage_sections
from .money import money_sections
from .money_words import implied_prices, with_money_caveats
from .no_answer import refusal_outline
from .sections import bound_sections, control_sections, search_section, terms_section, tolerance_of

_OF_OUTAGES = ("shedding", "overload", "voltage_excess")
_DESCRIBED = 3  # devices in a headline
_DETAIL = 6  # rows of one state's tables on a terminal


def planning_outline(summary: Summary) -> Outline:
    if "dispatch" not in summary:
        return refusal_outline(summary)
    work = work_list_sections(summary["security"], summary["planning"]["scenarios"] > 1)
    if summary["status"] != "feasible":
        return refusal_outline(summary, work, _least_insecure(summary))
    sections = [
        *device_sections(summary, "What to build"),
        *money_sections(summary),
        *work,
        _objective(summary),
        *outage_sections(summary),
        *hour_sections(summary),
        *_runners_up(summary),
        *bound_sections(summary),
        *_first_state(summary, binding_sections(summary)),
        search_section(summary),
    ]
    title = summary["study"]["title"]
    is_mixed = bool(shortfall(summary["security"]))
    return Outline(title, _answer(summary), _verdict(summary), True, sections, is_mixed)


def _least_insecure(summary: Summary) -> list[Section]:
    """The sections on the point that is given where none is secure."""
    objective = _objective(summary)
    remark = f"{objective.remark} Prices here include a steep penalty on the broken limits.".strip()
    return [
        replace(objective, title="Objective at the least insecure point", remark=remark),
        *device_sections(summary, "Devices at the least insecure point"),
        *_first_state(summary, []),
    ]


def _answer(summary: Summary) -> str:
    """It says "secure" only where nothing is broken, shed, set aside or left out."""
    outages = summary["security"]["outages"]
    lacking = shortfall(summary["security"])
    if summary["devices"]:
        text = _what_to_build(summary)
    elif summary["economics"]:
        text = f"Install nothing: {_why_nothing(summary)}"
    elif outages and not (lacking or residue(summary["security"])):
        text = f"Secure against {counted(outages, 'outage')}: {_value(summary)}"
    else:
        text = capitalised(_value(summary))
    return with_money_caveats(f"{text}; {lacking}" if lacking else text, summary)


def _value(summary: Summary) -> str:
    measure = measure_of(summary)
    text = f"{measure.name} {measure.value(summary['objective'])} {measure.unit}".strip()
    if (count := summary["planning"]["scenarios"]) > 1:
        text += f", the mean over {counted(count, scenario_noun(summary))}"
    elif measure.is_load_factor:
        factor = summary["terms"]["loadability"]
        text += (
            f", so the load {'can grow' if factor >= 1 else 'must fall'} by {abs(factor - 1):.1%}"
        )
    return text


def _what_to_build(summary: Summary) -> str:
    devices = summary["devices"]
    baseline = summary["baseline"]
    what = listed([described(device) for device in devices])
    if len(devices) > _DESCRIBED:
        total = mva(sum(device["size_mva"] for device in devices))
        what = f"{len(devices)} devices, of {total} in all ({sites(devices)})"
    # Without a weight on investment the search had to place every device, worthwhile or not.
    if ((summary["economics"] or {}).get("net_present_value") or 0) < 0:
        return f"The best choice is {what}, but it does not pay"
    if baseline and baseline["gain"] <= 1e-7 * abs(baseline["objective"]):
        return f"The best choice is {what}, but it gains nothing"
    if not weight_of(summary, "loadability"):
        return f"Build {what}"
    before = f" instead of {fixed(baseline['terms']['loadability'], 4)}" if baseline else ""
    return f"Build {what}, for a load factor of {fixed(summary['terms']['loadability'], 4)}{before}"


def _why_nothing(summary: Summary) -> str:
    price = summary["economics"]["break_even_per_mva"]
    if summary["search"]["cut_short"]:
        return "no device had paid when the search was cut short"
    if price is None:
        return "no device that was tried pays for itself"
    if price <= 0:
        return "the best device found would not repay even its fixed cost"
    return f"the nearest miss would pay below about ${float(f'{price:.3g}'):,.0f} per MVA"


def _verdict(summary: Summary) -> str:
    states = summary["verification"]["states"]
    outages = summary["security"]["outages"]
    scenarios = summary["planning"]["scenarios"]
    text = "Verified by an independent power flow"
    if states > 1:
        parts = [counted(scenarios, scenario_noun(summary))] * (scenarios > 1)
        parts += [f"with nothing lost and after {counted(outages, 'outage')}"] * bool(outages)
        text += f" in all {states:,} states ({', '.join(parts)})"
    text += f": {_what_holds(summary)}"
    if cut_off := load_cut_off(summary["security"]):
        text += f" {cut_off}"
    if summary["devices"] and not summary["baseline"]:
        text += " No feasible point was found without devices."
    if summary["security"]["unweighed_mw"]:
        text += " It may not be optimal: the optimiser had no room for some outages that shed load."
    if reason := summary["search"]["cut_short"]:
        text += f" Cut short ({reason}): this is the best plan so far, and a better one may exist."
    return f"{text} {unfinished(summary)}".strip()


def _what_holds(summary: Summary) -> str:
    security = summary["security"]
    tolerance = tolerance_of(summary)
    if count := sum(security.get("limits_broken", {}).values()):
        broken = (
            "1 limit that has a price is" if count == 1 else f"{count:,} limits with a price are"
        )
        return f"{broken} broken after outages. The others hold to {tolerance}"
    if shedding(security)[0]:
        return f"once that load is shed, every limit holds to {tolerance}"
    if slight := residue(security):
        return f"once {slight} is shed, every limit holds to {tolerance}"
    return f"every limit holds to {tolerance}"


def _objective(summary: Summary) -> Section:
    """With nothing built, the baseline is the answer itself."""
    section = terms_section(summary if summary["devices"] else {**summary, "baseline": None})
    count = summary["planning"]["scenarios"]
    remarks = [_gain(summary), implied_prices(summary)]
    if count > 1:
        remarks.append(f"Each term is the mean over the {count:,} {scenario_noun(summary)}s.")
    if summary["security"]["outages"]:
        remarks.append(_summed(summary))
    if weight_of(summary, "loadability"):
        remarks.append("The load factor is maximised, and the other terms are at that load.")
    return replace(section, remark=" ".join(filter(None, remarks)))


def _summed(summary: Summary) -> str:
    terms = [term_name(term) for term in _OF_OUTAGES if weight_of(summary, term)]
    if not terms:
        return ""
    text = f"{listed(terms)} {'is' if len(terms) == 1 else 'are'} summed over the outages"
    if summary["security"].get("has_probabilities"):
        text += ", each times its probability"
    else:
        text += ", as if each lasted all the time: a weight must allow for their chance"
    return sentence(text)


def _gain(summary: Summary) -> str:
    measure = measure_of(summary)
    baseline = summary["baseline"]
    value = f"{measure.value(summary['objective'])} {measure.unit}".strip()
    if not (summary["devices"] and baseline):
        return f"The {measure.name} is {value}." * (len(summary["weights"]) > 1)
    gain = f"{measure.gain(baseline['gain'])} {measure.unit}".strip()
    if measure.is_load_factor:
        gain += f" ({baseline['gain'] / abs(baseline['objective']):.1%} more load)"
    elif not weight_of(summary, "loadability"):
        # Costs less a load factor may come to anything, so a share of them means nothing.
        gain += share(baseline["gain"], baseline["objective"])
    net = ", net of the investment" * bool(weighted_investment(summary))
    return f"The {measure.name} is {value}. Gain over no devices{net}: {gain}."


def _runners_up(summary: Summary) -> list[Section]:
    others = summary["alternatives"]
    measure = measure_of(summary)
    every = [device for plan in (summary, *others) for device in plan["devices"]]
    rows = [
        [sized_sites(plan["devices"], every), measure.value(plan["objective"])]
        + [measure.gain(plan["behind"], 3)]
        for plan in others
    ]
    title = "Runners-up, also verified"
    remarks = []
    if any(plan["estimated"] for plan in others):
        title = "Runners-up, estimated"
        remarks.append(
            "Those that could not catch up were run on only a sample of the rows, and their "
            "figures are estimated from it."
        )
    if not summary["devices"]:
        remarks.append("Each is behind installing nothing.")
    name = "objective" if len(summary["weights"]) > 1 else measure.name
    header = ("sites and sizes", measure.heading(name), "behind by")
    return [Section(title, header, rows, "lrr", " ".join(remarks), leads=True)] if rows else []


def _first_state(summary: Summary, binding: list[Section]) -> list[Section]:
    state = first_state(summary)
    controls = [replace(own, most=_DETAIL) for own in control_sections(summary)]
    return [
        replace(own, title=f"{own.title} ({state})" if state else own.title)
        for own in (*binding, *controls)
    ]

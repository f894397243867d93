"""The two lines that open the report of a feasible plan: the answer, and the verdict on it."""

from ....studies.results.records.solve import Economics, SolveSummary
from ..shared.objective import measure_of, weight_of
from ..shared.security import load_cut_off, outages_that_shed, residue, shortfall
from ..shared.states import has_scenarios, planning_of, scenario_noun, security_of
from ..shared.words import capitalised, counted, described, fixed, listed, mva, sites, spaced
from .savings import with_money_caveats
from .search import unfinished_rounds
from .year import unserved_load

_DESCRIBED = 3  # devices in a headline


def answer(summary: SolveSummary) -> str:
    """Says what the plan is. Only a planning study, which weighs what to build, gives advice.

    The word "secure" is used only where nothing is broken, shed, set aside or left out.
    """
    security = security_of(summary)
    lacking = "; ".join(filter(None, [unserved_load(summary), shortfall(security)]))
    if summary.devices and summary.planning:
        text = _what_to_build(summary)
    elif summary.devices:
        text = f"{capitalised(_value(summary))}, with {sites(summary.devices)}"
    elif summary.economics:
        text = f"Install nothing: {_why_nothing(summary, summary.economics)}"
    elif security.outages and not (lacking or residue(security)):
        text = f"Secure against {counted(security.outages, 'outage')}: {_value(summary)}"
    else:
        text = capitalised(_value(summary))
    return with_money_caveats(f"{text}; {lacking}" if lacking else text, summary)


def _value(summary: SolveSummary) -> str:
    measure = measure_of(summary)
    text = f"{measure.name} {measure.amount(summary.objective)}"
    if has_scenarios(summary):
        text += f", the mean over {_scenarios(summary)}"
    elif measure.is_load_factor:
        factor = summary.terms["loadability"]
        verb = "can grow" if factor >= 1 else "must fall"
        text += f", so the load {verb} by {abs(factor - 1):.1%}"
    return text


def _scenarios(summary: SolveSummary) -> str:
    return counted(planning_of(summary).scenarios, scenario_noun(summary))


def _what_to_build(summary: SolveSummary) -> str:
    devices = summary.devices
    baseline = summary.baseline
    what = listed([described(device) for device in devices])
    if len(devices) > _DESCRIBED:
        total = mva(sum(device.size_mva or 0 for device in devices))
        what = f"{len(devices)} devices, of {total} in all ({sites(devices)})"
    # Without a weight on investment the search had to place every device, worthwhile or not.
    if summary.economics and (summary.economics.net_present_value or 0) < 0:
        return f"The best choice is {what}, but it does not pay"
    if baseline and baseline.gain <= 1e-7 * abs(baseline.objective):
        return f"The best choice is {what}, but it gains nothing"
    if not weight_of(summary, "loadability"):
        return f"Build {what}"
    before = f" instead of {fixed(baseline.terms['loadability'], 4)}" if baseline else ""
    return f"Build {what}, for a load factor of {fixed(summary.terms['loadability'], 4)}{before}"


def _why_nothing(summary: SolveSummary, economics: Economics) -> str:
    price = economics.break_even_per_mva
    if summary.search.cut_short:
        return "no device had paid when the search was cut short"
    if price is None:
        return "no device that was tried pays for itself"
    if price <= 0:
        return "the best device found would not repay even its fixed cost"
    return f"the nearest miss would pay below about ${float(f'{price:.3g}'):,.0f} per MVA"


def verdict(summary: SolveSummary) -> str:
    """Says what the power flow has confirmed, and every reason to doubt that the plan is best."""
    security = security_of(summary)
    sentences = [_verified(summary), load_cut_off(security)]
    if summary.commitment:
        sentences.append(summary.commitment.note)
    if summary.planning and summary.devices and not summary.baseline:
        sentences.append("No feasible point was found without devices.")
    if security.unweighed_mw:
        sentences.append(
            "It may not be optimal: the optimiser had no room for some outages that shed load."
        )
    if reason := summary.search.cut_short:
        sentences.append(
            f"Cut short ({reason}): this is the best plan so far, and a better one may exist."
        )
    proven = summary.proof.statement if summary.proof else ""
    return spaced(*sentences, unfinished_rounds(security), proven)


def _verified(summary: SolveSummary) -> str:
    verification = summary.verification
    assert verification, "a feasible plan has been verified"
    text = "Verified by an independent power flow"
    if (states := verification.states or 1) > 1:
        parts = [_scenarios(summary)] if has_scenarios(summary) else []
        if outages := security_of(summary).outages:
            parts.append(f"with nothing lost and after {counted(outages, 'outage')}")
        text += f" in all {states:,} states ({', '.join(parts)})"
    tolerance = f"{verification.tolerance:g}".replace("1e-06", "1e-6")
    return f"{text}: {_what_holds(summary)} to {tolerance} p.u."


def _what_holds(summary: SolveSummary) -> str:
    security = security_of(summary)
    broken = security.limits_broken
    if broken and (count := broken.branches + broken.buses + broken.others):
        what = "1 limit that has a price is" if count == 1 else f"{count:,} limits with a price are"
        return f"{what} broken after outages. The others hold"
    if outages_that_shed(security):
        return "once that load is shed, every limit holds"
    if slight := residue(security):
        return f"once {slight} is shed, every limit holds"
    return "every limit holds"

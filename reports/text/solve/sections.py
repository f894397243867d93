"""The sections that ordinary and planning solutions share."""

from ..proof import proof_section
from ..words import (
    Section,
    Summary,
    counted,
    figure,
    fixed,
    objective_name,
    own_terms,
    share,
    term_name,
    term_unit,
)
from .equipment import terminal_sections
from .money_words import implied_prices


def tolerance_of(summary: Summary) -> str:
    return f"{summary['verification']['tolerance']:g} p.u.".replace("1e-06", "1e-6")


def terms_section(summary: Summary) -> Section:
    own = own_terms(summary)
    baseline = summary.get("baseline")
    weights = summary["weights"]
    rows = []
    for term, value in summary["terms"].items():
        without = [figure(baseline["terms"].get(term))] if baseline else []
        weight = f"{weights[term]:g}" if term in weights else ""
        rows.append([term_name(term, own), weight, figure(value), *without, term_unit(term, own)])
        if term == "fuel_cost" and len(summary.get("costs", ())) > 1:
            for part, cost in summary["costs"].items():
                label = f"  {part.replace('_', ' ')}"
                rows.append([label, "", fixed(cost, 4), *[""] * len(without), "$/h"])
    remark = ""
    _, unit = objective_name(weights, own)
    if baseline:
        gain = f"{figure(baseline['gain'], 4)} {unit}".strip()
        gain += share(baseline["gain"], baseline["objective"])
        remark = f"Gain over the same study without devices: {gain}."
    elif summary["devices"] and summary["command"] == "solve":
        remark = "Without devices, no feasible point was found in the solves spent on that."
        if not summary["search"].get("baseline_tried", True):
            remark = "The budget or the time left no solve for the study without devices."
    remark = f"{remark} {implied_prices(summary)}".strip()
    header = ["term", "weight", "value", *(["no devices"] if baseline else []), ""]
    return Section(
        "Objective", header, rows, "lrr" + "r" * bool(baseline) + "l", remark, leads=True
    )


def bound_sections(summary: Summary, is_stated: bool = False) -> list[Section]:
    if "proof" in summary:
        return [proof_section(summary, is_stated)]
    if "bound" not in summary:
        return []
    if summary["bound"] is None:
        return [Section("Lower bound", remark=summary["bound_note"], leads=True)]
    remark = f"No plan can go below {figure(summary['bound'])}"
    if summary["gap_percent"] is not None:
        remark += f": this one is proven within {summary['gap_percent']:.3g}%"
    return [Section("Lower bound", remark=f"{remark}. {summary['bound_note']}".strip(), leads=True)]


def control_sections(summary: Summary) -> list[Section]:
    rows = [
        [str(g["generator"]), str(g["bus"]), fixed(g["mw"], 3), fixed(g["mvar"], 3)]
        + [fixed(g["voltage"], 4)]
        for g in summary["dispatch"]
    ]
    sections = [Section("Dispatch", ("generator", "bus", "MW", "Mvar", "p.u."), rows, "rrrrr")]
    sections += terminal_sections(summary)
    taps = [f"{tap['at']}:\xa0{fixed(tap['ratio'], 4)}" for tap in summary["taps"]]
    banks = [f"{bank['bus']}:\xa0{round(bank['mvar'], 3) + 0:g}" for bank in summary["capacitors"]]
    for title, items in (("Taps, by branch", taps), ("Capacitors, Mvar by bus", banks)):
        sections += [Section(title, remark=",  ".join(items))] if items else []
    return sections


def search_section(summary: Summary) -> Section:
    search = summary["search"]
    algorithm = summary["options"]["algorithm"]
    plans = counted(search["plans"], "plan")
    how = {
        "enumerated": f"Enumerated all {plans}." if search["plans"] > 1 else "No discrete choices.",
        "layouts enumerated": f"Of {plans}, enumerated every choice of sites and cost pieces; "
        f"{algorithm} and descent chose the steps.",
        "every site": f"Of {plans}, tried every site, though not in every combination.",
        "screened": f"Of {plans}, tried the sites that the multipliers ranked first.",
        "none": f"There are {plans}.",
    }.get(search["method"], f"Of {plans}, tried those that {algorithm} and descent chose.")
    if search["candidate_sites"]:
        how += f" Solved {search['sites_solved']} of {counted(search['candidate_sites'], 'site')}."
    effort = f"{counted(summary['inner_solves'], 'solve')} by Ipopt in {summary['seconds']:.1f} s"
    if search["plans"] > 1 and search["history"] and "planning" not in summary:
        how += f" The last improvement came at solve {search['history'][-1][0]:,}."
    if search["method"] == "none" and "planning" in summary:  # its `plans` are only those of sites
        how = ""
    return Section("Search", remark=f"{how} {effort}, seed {summary['seed']}.".strip())

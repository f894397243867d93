"""The sections that ordinary and planning solutions share."""

from .proof_section import proof_section
from .words import (
    Section,
    Summary,
    counted,
    device_place,
    figure,
    fixed,
    kind_name,
    objective_name,
    own_terms,
    term_name,
    term_unit,
    unbroken,
)

_LABELS = {
    "psp_mw": "Psp",
    "qs_mvar": "Qs",
    "qr_mvar": "Qr",
    "p_mw": "P",
    "q_mvar": "Q",
    "mvar": "susceptance",
    "degrees": "shift",
    "size_mva": "size",
    "statcom_mvar": "setting",
    "sending_converter_mw": "P sending",
    "receiving_converter_mw": "P receiving",
    "series_converter_mw": "P series",
    "shunt_converter_mw": "P shunt",
    **{name: name.capitalize() for name in ("vj", "vs", "vr", "vse", "vsh")},
}
_UNITS = {"mw": " MW", "mvar": " Mvar", "degrees": "°"}


def tolerance_of(summary: Summary) -> str:
    return f"{summary['verification']['tolerance']:g} p.u.".replace("1e-06", "1e-6")


def terms_section(summary: Summary) -> Section:
    own = own_terms(summary)
    baseline, weights, rows = summary.get("baseline"), summary["weights"], []
    for term, value in summary["terms"].items():
        without = [figure(baseline["terms"].get(term))] if baseline else []
        weight = f"{weights[term]:g}" if term in weights else ""
        rows.append([term_name(term, own), weight, figure(value), *without, term_unit(term, own)])
        if term == "fuel_cost" and len(summary.get("costs", ())) > 1:
            for part, cost in summary["costs"].items():
                label = f"  {part.replace('_', ' ')}"
                rows.append([label, "", fixed(cost, 4), *[""] * len(without), "$/h"])
    remark, (_, unit) = "", objective_name(weights, own)
    if baseline:
        share = (
            f" ({baseline['gain'] / abs(baseline['objective']):.3%})"
            if baseline["objective"]
            else ""
        )
        gain = f"{figure(baseline['gain'], 4)} {unit}".strip()
        remark = f"Gain over the same study without devices: {gain}{share}."
    elif summary["devices"] and summary["command"] == "solve":
        remark = "Without devices, no feasible point was found in the solves spent on that."
        if not summary["search"].get("baseline_tried", True):
            remark = "The budget or the time left no solve for the study without devices."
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


def device_sections(summary: Summary) -> list[Section]:
    rows = []
    for device in summary["devices"]:
        values = {k: v for k, v in device.items() if k not in ("kind", "at", "branch")}
        if device["kind"] == "statcom":  # its Mvar are no susceptance
            values = {"statcom_mvar" if k == "mvar" else k: v for k, v in values.items()}
        if device["kind"] in ("upfc", "cupfc"):  # the rest is for the power flow, and in the JSON
            values = {name: value for name, value in values.items() if name in _LABELS}
        row = f" (branch {device['branch']})" if "branch" in device else ""
        settings = ", ".join(_setting(name, value) for name, value in values.items())
        rows.append([f"{kind_name(device['kind'])} {device_place(device)}{row}", settings])
    return [Section("Devices", (), rows, "ll", most=None, leads=True)] if rows else []


def _setting(name: str, value: float) -> str:
    stem, _, suffix = name.rpartition("_")
    unit = " MVA" if name == "size_mva" else _UNITS.get(suffix, "")
    label = _LABELS.get(name) or (stem if unit and stem else name).replace("_", " ")
    # No line breaks inside one setting.
    return unbroken(f"{label} {fixed(value, 3 if unit else 4)}{unit}")


def control_sections(summary: Summary) -> list[Section]:
    rows = [
        [str(g["generator"]), str(g["bus"]), fixed(g["mw"], 3), fixed(g["mvar"], 3)]
        + [fixed(g["voltage"], 4)]
        for g in summary["dispatch"]
    ]
    sections = [Section("Dispatch", ("generator", "bus", "MW", "Mvar", "p.u."), rows, "rrrrr")]
    taps = [f"{tap['at']}:\xa0{fixed(tap['ratio'], 4)}" for tap in summary["taps"]]
    banks = [f"{bank['bus']}:\xa0{round(bank['mvar'], 3) + 0:g}" for bank in summary["capacitors"]]
    for title, items in (("Taps, by branch", taps), ("Capacitors, Mvar by bus", banks)):
        sections += [Section(title, remark=",  ".join(items))] if items else []
    return sections


def binding_sections(summary: Summary) -> list[Section]:
    dearest = sorted(summary["binding"], key=lambda limit: -abs(limit["price"] or 0))
    rows = [
        [limit["where"], limit["kind"], f"{limit['limit']:.6g} {limit['unit']}"]
        + [figure(limit["price"], 4)]
        for limit in dearest
    ]
    remark = "Price: how fast the objective falls as the limit rises, per unit of the limit."
    if any(limit["price"] is None for limit in dearest):
        remark += " A dash: not priced."
    header = ("where", "what", "limit", "price")
    return [Section("Binding limits", header, rows, "llrr", remark, 12)] if rows else []


def search_section(summary: Summary) -> Section:
    search, algorithm = summary["search"], summary["options"]["algorithm"]
    plans = counted(search["plans"], "plan")
    how = {
        "enumerated": f"Enumerated all {plans}." if search["plans"] > 1 else "No discrete choices.",
        "layouts enumerated": f"Of {plans}, enumerated every choice of sites and cost pieces; "
        f"{algorithm} and descent chose the steps.",
        "screened": f"Of {plans}, tried the sites that the multipliers ranked first.",
        "none": f"There are {plans}.",
    }.get(search["method"], f"Of {plans}, tried those that {algorithm} and descent chose.")
    if search["candidate_sites"]:
        how += f" Solved {search['sites_solved']} of {counted(search['candidate_sites'], 'site')}."
    effort = f"{counted(summary['inner_solves'], 'inner solve')} in {summary['seconds']:.1f} s"
    if search["method"] == "none" and "planning" in summary:  # its `plans` are only those of sites
        how = ""
    return Section("Search", remark=f"{how} {effort}, seed {summary['seed']}.".strip())

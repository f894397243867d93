"""What each option does to the grid, and where."""

from ....studies.results.records.appraise import AppraiseSummary, Option
from ....studies.results.records.state import Device, DeviceEffect
from ..shared.objective import six_digits
from ..shared.outline import Column, Section, by_column
from ..shared.security import shortfall
from ..shared.words import described, fixed, listed, percent, sentence, spaced
from .money import dollars, economics_of, feasible_options

_SUMS = {
    "curtailed_mwh": "curtailed, MWh",
    "loss_mwh": "lost, MWh",
    "unserved_mwh": "unserved, MWh",
    "congested_hours": "congested, h",
}
_PURPOSES = {
    "svc": "holds up the voltage with Mvar",
    "statcom": "holds up the voltage with Mvar",
    "tcsc": "steers flow on or off the line, by its reactance",
    "sssc": "steers flow on or off the line, by a voltage in series",
    "tcps": "steers flow on or off the line, by a shift of phase",
    "upfc": "sets the line's flow, and gives Mvar to its bus",
    "cupfc": "sets the line's flow, and gives Mvar at its midpoint",
    "battery": "moves energy from the cheap hours of each day to the dear ones",
    "uprate": "lets the branch carry more",
    "circuit": "doubles what the route can carry, and draws more flow onto it",
}
_MOST_BRANCHES = 3
_NOTICED = 0.5  # MWh or hours


def year_sections(summary: AppraiseSummary) -> list[Section]:
    """The curtailment, the losses and the congestion, without devices and with each option."""
    rows = [
        one
        for one in [summary.without_devices, *feasible_options(summary)]
        if one.status == "feasible"
    ]
    years = [row.year for row in rows if row.year]
    if not years:
        return []
    columns = [Column("built", [row.name for row in rows], "l")]
    for key, heading in _SUMS.items():
        values = [getattr(year, key) for year in years]
        if max(values) >= _NOTICED or key in ("loss_mwh", "congested_hours"):
            columns.append(Column(heading, [fixed(value, 0) for value in values]))
    start = f" from {years[0].start}" if years[0].start else ""
    remark = (
        f"Sums over the {six_digits(years[0].hours)} hours{start}. "
        "An hour is congested if any branch is at its rating."
    )
    return [
        Section("Before and after", *by_column(columns), remark, None, leads=True, is_wide=True)
    ]


def option_sections(summary: AppraiseSummary) -> list[Section]:
    """A paragraph on each option."""
    rows = [(option.name, _paragraph(option)) for option in feasible_options(summary)]
    rows += [(one.name, _failure(one)) for one in summary.options if one.status != "feasible"]
    title = "What each option does"
    return [
        Section(title, (), rows, "ll", "", None, True, ["network"], is_prose=True, is_wide=True)
    ]


def _failure(option: Option) -> str:
    verdict = (
        "does not make the grid feasible" if option.status == "infeasible" else "has no answer"
    )
    return spaced(f"By itself, it {verdict}.", sentence(option.message) if option.message else "")


def _paragraph(option: Option) -> str:
    pairs = zip(option.devices, option.device_effects, strict=True)
    lacking = shortfall(option.security) if option.security else ""
    return spaced(
        *(_device(*pair) for pair in pairs),
        _congestion(option),
        sentence(f"with it, {lacking}") if lacking else "",
        _price_to_pay(option),
    )


def _device(device: Device, effect: DeviceEffect) -> str:
    names = f" ({' – '.join(effect.bus_names)})" if any(effect.bus_names) else ""
    purpose = _PURPOSES.get(device.kind) if effect.built_in else None
    return sentence(spaced(f"{described(device)}{names}", purpose))


def _congestion(option: Option) -> str:
    """Says how it changes the hours at their ratings of the branches that cost most."""
    if not (option.year and option.year.without_devices):
        return ""
    hours = [
        (one.at, one.hours_without_devices or 0.0, one.hours) for one in option.year.congestion
    ]
    changes = [
        f"from {six_digits(before)} to {six_digits(after)} on {at}"
        for at, before, after in hours
        if abs(after - before) >= _NOTICED
    ]
    return f"The congested hours go {listed(changes[:_MOST_BRANCHES])}." if changes else ""


def _price_to_pay(option: Option) -> str:
    """For an option that does not pay, the price at which it would."""
    economics = economics_of(option)
    if economics.net_present_value is None or economics.net_present_value >= 0:
        return ""
    most = economics.break_even_capital or 0.0
    if most < 1e-3 * economics.capital or not economics.capital:
        return "It would not pay even with no capital to repay."
    share = percent(most / economics.capital)
    return f"It does not pay, but would at a capital of {dollars(most)}, {share} of its price."

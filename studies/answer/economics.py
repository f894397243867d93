"""What the devices of an answer cost and save."""

from ...data.derived.economics import capital_of, dollars_a_unit, fixed_capital, hours_studied
from ..investment.break_even import nearest_miss
from ..investment.layouts import Decision, Layout, gains_over, hours_of
from ..jobs.coordinator import Coordinator
from ..results.records.solve import Economics


def economics_of(coordinator: Coordinator, decision: Decision, best: Layout) -> Economics:
    """Appraises the best layout. Savings need a baseline, and an objective that counts dollars."""
    study = coordinator.study
    terms = study.planning.economics
    capital = capital_of(study, best.table.sizes)
    economics = Economics(
        capital=capital,
        yearly_saving=None,
        payback_years=None,
        net_present_value=None,
        break_even_per_mva=None,
        rate=terms.rate,
        years=terms.years,
        hours_a_year=terms.hours_a_year,
        hours_studied=hours_studied(study),
    )
    dollars = dollars_a_unit(study)
    if decision.baseline is None or dollars is None:
        return economics
    hours = hours_of(study)
    gain = float(hours @ gains_over(study, best, decision.baseline) / hours.sum())
    saving = gain * dollars * terms.hours_a_year
    present_saving = saving / terms.recovery_factor
    economics.yearly_saving = saving
    economics.net_present_value = present_saving - capital
    if saving > 0:
        economics.payback_years = capital / saving
    if mva := sum(map(sum, best.table.sizes)):
        economics.break_even_per_mva = (present_saving - fixed_capital(study, best.sites)) / mva
    if not best.sites and (miss := nearest_miss(coordinator, decision)):
        economics.break_even_per_mva = miss.break_even_per_mva
        economics.nearest_miss = miss
    return economics

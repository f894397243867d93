"""What the devices of an answer cost and save."""

from ...data.derived.economics import (
    capital_of,
    dollars_a_unit,
    hours_studied,
    present_cost,
    upkeep_of,
)
from ..investment.break_even import break_even_per_mva, nearest_miss
from ..investment.layouts import Decision, Layout, gains_over, hours_of
from ..jobs.coordinator import Coordinator
from ..results.records.solve import Economics


def economics_of(coordinator: Coordinator, decision: Decision, best: Layout) -> Economics:
    """Appraises the best layout. Savings need a baseline, and an objective that counts dollars."""
    study = coordinator.study
    terms = study.planning.economics
    sizes = best.table.sizes
    capital = capital_of(study, best.sites, sizes)
    upkeep = upkeep_of(study, best.sites)
    economics = Economics(
        capital=capital,
        yearly_saving=None,
        yearly_cost=upkeep,
        payback_years=None,
        benefit_cost_ratio=None,
        break_even_capital=None,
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
    cost = present_cost(study, best.sites, sizes)
    economics.net_present_value = present_saving - cost
    economics.break_even_per_mva = break_even_per_mva(study, best.sites, sizes, present_saving)
    if saving > upkeep:
        economics.payback_years = capital / (saving - upkeep)
    if cost:
        economics.benefit_cost_ratio = present_saving / cost
    if capital:
        present_upkeep = upkeep / terms.recovery_factor
        economics.break_even_capital = (
            capital * (present_saving - present_upkeep) / (cost - present_upkeep)
        )
    if not best.sites and (miss := nearest_miss(coordinator, decision)):
        economics.break_even_per_mva = miss.break_even_per_mva
        economics.nearest_miss = miss
    return economics

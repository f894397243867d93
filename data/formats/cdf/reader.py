"""Reads the text of an IEEE Common Data Format file.

The format records one solved power flow, with no costs and no MW limits. So each generator keeps
its MW and the reference bus takes up the balance: least loss then means reactive dispatch.
"""

from math import inf

from ...errors import InputError, Warn, located
from ...network import PQ, PV, REFERENCE, Network
from ..regulators import Plant, with_regulators
from ..tables import network_from_tables
from ..text_records import DEFAULT_VMAX, DEFAULT_VMIN, Tally
from .cards import Card, base_mva, branch_card, bus_card, cards

# Type 1 is a load bus whose two limits are voltages; at types 2 and 3 they are Mvar.
_TYPES: dict[float, int] = {0: PQ, 1: PQ, 2: PV, 3: REFERENCE}


def parse_cdf(text: str, name: str, warn: Warn) -> Network:
    """The unchecked network of a Common Data Format file. It has no costs."""
    base = base_mva(text)
    tally = Tally()
    names = []
    buses = []
    sources = []
    branches = []
    for line, content in cards(text, "BUS"):
        with located(f"line {line}"):
            label, card = bus_card(content)
            card["voltage"] = card["voltage"] or 1.0
            buses.append(_bus(card, base, tally, line))
        names.append(label)
        if card["type"] >= PV:
            sources.append((line, card))
    for line, content in cards(text, "BRANCH"):
        with located(f"line {line}"):
            branches.append(_branch(branch_card(content), tally, line))
    load = sum(abs(row[2]) for row in buses)
    generators = [_generator(card, base, load, tally, line) for line, card in sources]
    warn(
        "the format has no MW limits, so generators keep their MW "
        "and the reference bus takes up the balance; a study can set mw"
    )
    tally.report(warn)
    tables = {"bus": buses, "gen": generators, "branch": branches, "bus_name": names}
    network = network_from_tables({"version": "2", "baseMVA": base, **tables}, name, warn)
    return with_regulators(network, [_plant(card) for _, card in sources], warn)


def _plant(card: Card) -> Plant:
    """What a bus regulates. The format has no shares, so plants at one target give equal Mvar."""
    target = card["remote bus"] if card["desired voltage"] else 0
    voltage = card["desired voltage"] or card["voltage"]
    return Plant(card["number"], target or card["number"], voltage, share=1.0)


def _bus(card: Card, base: float, tally: Tally, line: int) -> list[float]:
    if card["type"] not in _TYPES:
        raise InputError(f"the bus type is {card['type']:g}; it must be from 0 to 3")
    kind = _TYPES[card["type"]]
    mw = card["load MW"]
    mvar = card["load Mvar"]
    if kind == PQ and (card["generation MW"] or card["generation Mvar"]):
        mw -= card["generation MW"]
        mvar -= card["generation Mvar"]
        tally.add("generation at load buses is subtracted from their load", line)
    shunt = card["G"] * base, card["B"] * base
    place = card["area"], card["voltage"], card["angle"], card["base kV"], card["zone"]
    return [card["number"], kind, mw, mvar, *shunt, *place, *_voltage_limits(card, tally, line)]


def _voltage_limits(card: Card, tally: Tally, line: int) -> tuple[float, float]:
    # Some files give Mvar limits at type 1 as well, and no voltage is that far from 1 p.u.
    if card["type"] == 1 and 0 < card["minimum"] <= card["maximum"] < 2:
        return card["maximum"], card["minimum"]
    tally.add(
        f"buses without voltage limits get {DEFAULT_VMIN} to {DEFAULT_VMAX} p.u., "
        "widened to hold the file's voltage",
        line,
    )
    return max(DEFAULT_VMAX, card["voltage"]), min(DEFAULT_VMIN, card["voltage"])


def _generator(card: Card, base: float, load: float, tally: Tally, line: int) -> list[float]:
    mw = card["generation MW"]
    mvar_limits = card["maximum"], card["minimum"]
    if not any(mvar_limits):
        mvar_limits = inf, -inf
        tally.add("Mvar limits of 0 and 0 are taken as no limits", line)
    voltage = card["desired voltage"] or card["voltage"]
    if card["remote bus"] not in (0, card["number"]):
        voltage = card["voltage"]  # the desired one is meant for the other bus
    mw_limits = mw + 0.0, mw  # adding 0 turns −0 into 0
    if card["type"] == REFERENCE and load:
        # Finite, since a search draws outputs from between the limits.
        mw_limits = mw + 2 * load, mw - 2 * load if mw < 0 else 0.0
    return [card["number"], mw, card["generation Mvar"], *mvar_limits, voltage, base, 1, *mw_limits]


def _branch(card: Card, tally: Tally, line: int) -> list[float]:
    if card["type"] > 1:
        tally.add("automatic taps and phase shifts stay at the file's values", line)
    ratio = card["ratio"] or (1.0 if card["type"] or card["shift"] else 0.0)
    names = "tap bus", "Z bus", "R", "X", "B", "rating 1", "rating 2", "rating 3"
    return [*(card[name] for name in names), ratio, card["shift"], 1]

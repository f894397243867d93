"""A ring of four buses with wind, and made-up tables for it. Nothing here imports factsopf."""

from datetime import datetime, timedelta
from itertools import product

import numpy as np

# Name, bus, in service, Pmin, Pmax, ±Mvar, $/h when on, $/MWh.
UNITS = [
    ("COAL", 1, 1, 40, 100, 60, 200, 20),
    ("GAS_A", 2, 1, 20, 60, 40, 300, 40),
    ("GAS_B", 2, 1, 20, 60, 40, 300, 40),
    ("WIND", 3, 0, 0, 120, 0, 0, 0),
    ("ROOF", 4, 0, 0, 30, 0, 0, 0),
    ("CONDENSER", 4, 1, 0, 0, 100, 0, 0),
]
THERMAL = UNITS[:3]
WITH_A_PRICE = {"fuel_cost": 1, "unserved": 1000}


def ring(r=0.0, rating=0.0):
    """Bus 2 is area 1, with 60 MW. Buses 3 and 4 are area 2, with 20 and 40. Line 3 is 3-4."""
    loads = [(3, 0, 1, 7), (2, 60, 1, 7), (1, 20, 2, 7), (2, 40, 2, 8)]
    tables = {
        "bus": [
            [k, kind, mw, mw / 5, 0, 0, area, 1, 0, 110, zone, 1.05, 0.95]
            for k, (kind, mw, area, zone) in enumerate(loads, 1)
        ],
        "gen": [
            [bus, 0, 0, mvar, -mvar, 1, 100, on, most, least] + [0] * 11
            for _, bus, on, least, most, mvar, *_ in UNITS
        ],
        "branch": [
            [k, k % 4 + 1, r, 0.1, 0, rating if k == 3 else 0, 0, 0, 0, 0, 1, -360, 360]
            for k in range(1, 5)
        ],
        "gencost": [[2, 0, 0, 3, 0, price, fixed] for *_, fixed, price in UNITS],
    }
    case = {name: np.array(rows, float) for name, rows in tables.items()}
    return case | {"version": "2", "baseMVA": 100.0, "gen_name": [unit[0] for unit in UNITS]}


def table(path, holds, columns, start="2030-03-01", minutes=60, **keys):
    """Writes a table with a column of times, and returns its entry in `tables`."""
    first = datetime.fromisoformat(start)
    lines = [",".join(["time", *map(str, columns)])]
    for k, row in enumerate(zip(*columns.values(), strict=True)):
        time = first + timedelta(minutes=minutes * k)
        lines.append(",".join([f"{time:%Y-%m-%d %H:%M}", *map(str, row)]))
    path.write_text("\n".join(lines) + "\n", "utf-8")
    return {"file": str(path), "holds": holds, **keys}


def load_and_wind(folder, load, wind):
    """The entries of a total load that the areas share equally, and of the wind."""
    halves = np.divide(load, 2).tolist()
    return [
        table(folder / "load.csv", "area_load_mw", {1: halves, 2: halves}),
        table(folder / "wind.csv", "max_mw", {"WIND": list(wind)}),
    ]


def windy_days(hours):
    """The load and the wind of some hours. In some the load is below the units' minimum."""
    hour = np.arange(hours)
    load = 130 + 70 * np.sin((hour - 10) * np.pi / 12)
    wind = 60 + 58 * np.sin(hour / 2.7)
    return load.round(1), wind.round(1)


def cost_with_shares(load, wind):
    """Without losses or ratings: each share runs flat out, the cheapest MWh first."""
    left = max(load - wind, 0)
    cost = 0.0
    for *_, most, _, fixed, price in THERMAL:
        cost += min(left, most) * (price + fixed / most)
        left -= min(left, most)
    return cost + left * WITH_A_PRICE["unserved"]


def cost_with_whole_units(load, wind):
    """Likewise, by trying every commitment."""
    costs = []
    for choice in product((False, True), repeat=len(THERMAL)):
        running = [unit for unit, is_on in zip(THERMAL, choice, strict=True) if is_on]
        if (least := sum(unit[3] for unit in running)) > load:
            continue
        cost = sum(fixed + price * low for *_, low, _, _, fixed, price in running)
        left = max(load - wind - least, 0)
        for *_, low, most, _, _, price in running:
            cost += price * min(left, most - low)
            left -= min(left, most - low)
        costs.append(cost + left * WITH_A_PRICE["unserved"])
    return min(costs)

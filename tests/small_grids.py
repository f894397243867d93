"""Grids of two to four buses, each made to show one way in which a device pays."""

import numpy as np

PRICE = {"fixed": 50_000, "per_mva": 150_000}
INVESTING = {"fuel_cost": 1, "investment": 1}


def case_of(buses, units, lines):
    """Buses are (MW, Mvar, Vmin, Vmax), units (bus, Pmax, ±Mvar, $/MWh), and lines (from, to, r,
    x, rating)."""
    held = {bus for bus, _, mvar, _ in units if mvar}
    tables = {
        "bus": [
            [k, 3 if k == 1 else 2 if k in held else 1, mw, mvar, 0, 0, 1, 1, 0, 110, 1, high, low]
            for k, (mw, mvar, low, high) in enumerate(buses, 1)
        ],
        "gen": [[bus, 0, 0, q, -q, 1, 100, 1, most, 0] + [0] * 11 for bus, most, q, _ in units],
        "branch": [[*line[:4], 0, line[4], 0, 0, 0, 0, 1, -360, 360] for line in lines],
        "gencost": [[2, 0, 0, 3, 0, price, 0] for *_, price in units],
    }
    return {"version": "2", "baseMVA": 100.0} | {k: np.array(v, float) for k, v in tables.items()}


def triangle():
    """Line 1-2 holds the cheap unit to 67 MW."""
    buses = [(0, 0, 0.95, 1.05), (150, 20, 0.95, 1.05), (0, 0, 0.95, 1.05)]
    lines = [(1, 2, 0.01, 0.1, 45), (1, 3, 0.01, 0.1, 200), (3, 2, 0.01, 0.1, 200)]
    return case_of(buses, [(1, 200, 100, 10), (2, 200, 100, 40)], lines)


def feeder():
    """The dear unit at the far end must run unless some 9 Mvar hold the voltage there."""
    buses = [(0, 0, 0.99, 1.01), (80, 4, 0.97, 1.03)]
    return case_of(buses, [(1, 200, 100, 30), (2, 50, 0, 100)], [(1, 2, 0.03, 0.3, 0)])


def two_corridors():
    """Buses 2 and 3 each hang on a weak line beside a strong one: rows 1 and 3 are the weak."""
    buses = [(0, 0, 1, 1), (50, 0, 1, 1), (50, 0, 1, 1)]
    units = [(1, 500, 200, 10), (2, 200, 200, 40), (3, 200, 200, 40)]
    lines = [(1, end, 0, 0.1, rating) for end in (2, 3) for rating in (30, 200)]
    return case_of(buses, units, lines)


def two_prices():
    """Up to 100 MW cost 20 $/MWh, and any more 50. The one line has no loss and no rating."""
    buses = [(0, 0, 0.95, 1.05), (100, 0, 0.9, 1.1)]
    return case_of(buses, [(1, 100, 100, 20), (1, 200, 100, 50)], [(1, 2, 0, 0.05, 0)])

"""Your own constraint: generators 1 and 2 may send out 200 MW between them.

    python examples/own_constraint.py
    python run.py solve ieee30-cost --constraints examples/own_constraint.py

`--constraints` takes every function of the file whose name does not start with `_`.
"""

from typing import Any

from factsopf.studies import State, solve


def corridor(m: State) -> Any:
    return m.pg[1] + m.pg[2] <= 2.0  # generators by 1-based row, in p.u.


if __name__ == "__main__":
    result = solve("ieee30-cost", constraints=[corridor])
    print(f"{result.objective:.3f} $/h, with {result.generators.mw.loc[[1, 2]].sum():.1f} MW sent")

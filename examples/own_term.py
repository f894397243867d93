"""Your own objective term: a charge on the generators' reactive output.

Run it with `python examples/own_term.py`.
"""

from typing import Any

from factsopf.studies import State, solve


def reactive_effort(m: State) -> Any:
    """Returns Σ Q² in Mvar². The model is in p.u., on this case's base of 100 MVA."""
    return sum((100 * m.qg[row]) ** 2 for row in m.qg)


if __name__ == "__main__":
    result = solve("ieee30-cost", terms=[reactive_effort], weights={"reactive_effort": 0.001})
    cost, effort = result.terms["fuel_cost"], result.terms["reactive_effort"]
    print(f"{result.objective:.3f} = {cost:.3f} $/h + 0.001 × {effort:.1f} Mvar²")

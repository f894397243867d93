"""The studies behind tests/samples/format1_planning, whose folders version 0.7.0 wrote."""

from support import DATA

from factsopf.studies import load_study

FOLDER = DATA / "format1_planning"
SHEDDING = {"fuel_cost": 1, "shedding": 50}
SVC = {"kind": "svc", "at": [3]}

# The case, the objective and [security] of each.
STUDIES = {
    "secure": ("ring.m", SHEDDING, {"branches": "all"}),
    "load_bus": ("load_bus.m", SHEDDING, {"branches": "all"}),
    "reactor": ("reactor.raw", {"loss": 1}, {"branches": [2]}),
    "likely": ("ring.m", SHEDDING, {"file": str(FOLDER / "likely.m")}),
}


def study_of(name, **more_security):
    case, objective, security = STUDIES[name]
    changes = {"objective": objective, "security": security | more_security}
    return load_study(FOLDER / case, changes=changes, devices=[SVC] if name == "secure" else [])

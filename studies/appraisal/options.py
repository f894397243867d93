"""The options of a study: what they are called, and the weights that they are judged by."""

from dataclasses import replace

from ...data.errors import InputError
from ...data.study import Study

NOTHING = "nothing"  # the name of the study without devices


def priced(study: Study) -> Study:
    """The study with a $ of investment weighed as one of fuel. Refuses one that has no prices."""
    if not study.devices:
        raise InputError("there is nothing to appraise; add a [[devices]] table for each option")
    for name, group in zip(option_names(study), study.devices, strict=True):
        if name == NOTHING:
            raise InputError(
                f"devices: {name!r} is what the result calls no option; use another name"
            )
        if not group.cost:
            raise InputError(
                f"devices: the option {name!r} has no cost, and there are no default prices; "
                "give it `cost = { fixed = ... }` in $"
            )
    weight = study.weights.get("fuel_cost") or study.weights.get("investment")
    if weight is None:
        raise InputError(
            "objective: no term is in $/h, so a saving has no price; "
            "weigh `fuel_cost` or `investment`"
        )
    return replace(study, weights={**study.weights, "investment": weight})


def option_names(study: Study) -> list[str]:
    """Each group's name, or else its kind. A second of one kind is numbered, as in "uprate 2"."""
    taken = {group.name for group in study.devices}
    names = []
    for group in study.devices:
        name = group.name or group.device.kind
        number = 1
        while not group.name and name in taken:
            number += 1
            name = f"{group.device.kind} {number}"
        taken.add(name)
        names.append(name)
    return names

"""Ranks the algorithms across several studies."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import stats

from ..results.result import Result
from ..results.tested import reference, tests_against
from .friedman import friedman

_JOINED = ("runs", "histories", "statistics")


def ranked_across(parts: Mapping[str, Mapping[str, Any]]) -> dict[str, Any]:
    """The keys of the whole, from each study's summary by its folder.

    A study gives each algorithm a place by its Friedman rank there, which no unit or scale sways.
    The studies are then the blocks of Friedman's test, as in Demšar (2006).
    """
    first = next(iter(parts.values()))
    names = [entry["name"] for entry in first["algorithms"]]
    own = [{entry["name"]: entry for entry in part["algorithms"]} for part in parts.values()]
    places = stats.rankdata([[entries[n]["mean_rank"] for entries in own] for n in names], axis=0)
    entries = [
        {key: own[0][name][key] for key in ("name", "parameters", "source")}
        | {"mean_rank": row.mean(), "places": row}
        | {"feasible_runs": sum(entries[name]["feasible_runs"] for entries in own)}
        for name, row in zip(names, places, strict=True)
    ]
    keys = {"algorithms": entries, "against": first["against"], "friedman": friedman(places)}
    leader = reference(keys)
    tests = [tests_against(leader, part) for part in parts.values()]
    for entry in entries:
        name = entry["name"]
        winners = [tested[str(name)]["better"] for tested in tests if name != leader]
        entry["tally"] = {
            outcome: winners.count(winner)
            for outcome, winner in (("better", name), ("same", None), ("worse", leader))
        }
    return keys | {"studies": [{"folder": folder, **part} for folder, part in parts.items()]}


def tables_across(summary: Mapping[str, Any], parts: Mapping[str, Result]) -> dict[str, Any]:
    import pandas as pd

    entries = summary["algorithms"]
    leader = reference(summary)
    ranks = {
        "algorithm": [entry["name"] for entry in entries],
        "mean_rank": np.array([entry["mean_rank"] for entry in entries], dtype=float),
        "against": ["" if entry["name"] == leader else leader for entry in entries],
        **{
            f"studies_{key}": [entry["tally"][key] for entry in entries]
            for key in ("better", "same", "worse")
        },
        **{f"place_{name}": [e["places"][k] for e in entries] for k, name in enumerate(parts)},
    }
    tables = {"ranks": ranks}
    for table in _JOINED:
        joined = pd.concat({k: getattr(part, table) for k, part in parts.items()}, names=["study"])
        tables[table] = joined.swaplevel().reset_index().to_dict("list")
    return tables

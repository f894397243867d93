"""Lets a checkpoint from before GOA's distance was corrected go on as it was started."""

from pathlib import Path
from typing import Any

from ...metaheur import Algorithm
from ...metaheur.goa import GOA
from .checkpoint import stored_header

_KEY = "distance_genes"  # such a checkpoint lacks it, and means 0


def as_released(algorithm: Algorithm) -> Algorithm:
    """With one distance over all genes, if it is a GOA that was not told otherwise."""
    is_open = isinstance(algorithm, GOA) and _KEY not in algorithm.model_fields_set
    return algorithm.model_copy(update={_KEY: 0}) if is_open else algorithm


def _is_as_released(algorithm: Algorithm) -> bool:
    return isinstance(algorithm, GOA) and algorithm.distance_genes == 0


def stored_parameters(algorithm: Algorithm) -> dict[str, Any]:
    return algorithm.model_dump(mode="json", exclude={_KEY} if _is_as_released(algorithm) else None)


def stored_repr(algorithm: Algorithm) -> str:
    text = repr(algorithm)
    return text.replace(f", {_KEY}=0", "") if _is_as_released(algorithm) else text


def outer_loop_as_started(algorithm: Algorithm, resumed: str | Path | None) -> Algorithm:
    old = as_released(algorithm)
    header = stored_header(resumed) or {}
    return old if header.get("algorithm") == stored_repr(old) else algorithm

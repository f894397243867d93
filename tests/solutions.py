"""Solutions that several tests read. Each is solved once in a test process."""

from factsopf.studies import solve
from factsopf.studies.input_hash import input_hash
from factsopf.studies.loading.load import as_study
from factsopf.studies.loading.options import find_ipopt

_RESULTS = {}


def solved(study, *, seed=None, budget=None, backend=None, bound=False, **others):
    """`solve`, for tests that only read the result. The key cannot tell users' functions or
    kinds of device apart, so those are solved afresh."""
    study, options = as_study(study), {"seed": seed, "budget": budget, "backend": backend}
    kinds = {type(group.device).__module__.partition(".")[0] for group in study.devices}
    if any(others.values()) or kinds - {"factsopf"}:
        return solve(study, bound=bound, **options, **others)
    seed = study.search.seed if seed is None else seed
    key = input_hash(study), study.title, study.search, seed, budget, find_ipopt(backend, None)
    if key not in _RESULTS or (bound and not hasattr(_RESULTS[key], "bound")):
        _RESULTS[key] = solve(study, bound=bound, **options)
    return _RESULTS[key]

"""Solutions that several tests read. Each is solved once in a test process."""

from functools import partial

from factsopf.studies import solve
from factsopf.studies.commands.solve import optimum_of
from factsopf.studies.input_hash import input_hash
from factsopf.studies.loading.load import as_study
from factsopf.studies.loading.options import find_ipopt
from factsopf.studies.running.setup import Spread

_RESULTS = {}
_OPTIMA = {}


def solved(study, *, seed=None, budget=None, backend=None, bound=False, **others):
    """`solve`, for tests that only read the result. The key cannot tell users' functions or
    kinds of device apart, so those are solved afresh."""
    study, options = as_study(study), {"seed": seed, "budget": budget, "backend": backend}
    if any(others.values()) or _has_users_kinds(study):
        return solve(study, bound=bound, **options, **others)
    seed = study.search.seed if seed is None else seed
    key = input_hash(study), study.title, study.search, seed, budget, find_ipopt(backend, None)
    if key not in _RESULTS or (bound and not hasattr(_RESULTS[key], "bound")):
        _RESULTS[key] = solve(study, bound=bound, **options)
    return _RESULTS[key]


def shared_optimum(study, extensions, ipopt, goal=None, spread=None, progress=None, **given):
    """`optimum_of`, which searches afresh only for what its key cannot tell apart."""
    spread = spread or Spread()
    search = partial(optimum_of, study, extensions, ipopt, goal, spread, progress, **given)
    is_special = extensions.constraints or goal or progress or given.get("time_limit")
    if is_special or _has_users_kinds(study):
        return search()
    key = input_hash(study), study.title, study.search, ipopt, repr(given)
    if key not in _OPTIMA:
        _OPTIMA[key] = search()
    optimum, output = _OPTIMA[key]
    return optimum.model_copy(), output  # `check` adds its bound


def _has_users_kinds(study):
    return any(not type(group.device).__module__.startswith("factsopf.") for group in study.devices)

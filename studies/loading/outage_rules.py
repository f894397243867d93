"""Users' constraints for the states after an outage."""

from collections.abc import Iterable
from dataclasses import replace

from ...data.errors import InputError
from ...data.study import Study
from ...models.user.extensions import Extensions, Rule, named


def with_outage_rules(
    study: Study, extensions: Extensions, given: Iterable[Rule] | Rule
) -> Extensions:
    rules = named([given] if callable(given) else given)
    if rules and not study.security.outages:
        raise InputError(f"outage_constraints: {study.source} has no [security], and so no outage")
    return replace(extensions, outage_constraints=rules)

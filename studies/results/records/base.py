"""The base of every record in a result, and the keys that all results have."""

import math
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, JsonValue, model_validator

from ....data.schema import Json, plain

FORMAT = 1

Status = Literal["feasible", "infeasible", "failed", "converged"]
# A figure that is not finite is `null` in the JSON. It is NaN in a `Number`, and None in a
# `float | None`, which is for figures that a result may well lack.
Number = Annotated[float, BeforeValidator(lambda value: math.nan if value is None else value)]


class Record(BaseModel):
    """One object of a result's JSON."""

    # A key that another version stored is kept. Our own misspelt keys are caught by mypy.
    model_config = ConfigDict(extra="allow", validate_assignment=True, defer_build=True)

    # One validator for the record: one for each field would double the time to build its schema.
    @model_validator(mode="before")
    @classmethod
    def _without_numpy(cls, keys: Any) -> Any:
        return plain(keys)

    if not TYPE_CHECKING:  # or mypy would let any key be set

        def __setattr__(self, name: str, value: Any) -> None:
            super().__setattr__(name, plain(value))

    def take(self, part: "Record") -> None:
        """Copies every key that is set in `part`, which is a record that this one extends."""
        for name, value in part.given().items():
            setattr(self, name, value)

    def given(self) -> dict[str, Any]:
        """The keys that are set, as arguments for a record that extends this one."""
        return {name: getattr(self, name) for name in self.model_fields_set}

    def as_json(self) -> Json:
        """The keys that are set, in JSON's own types."""
        return plain(self.model_dump(exclude_unset=True, serialize_as_any=True))


class LoadedWith(Record):
    """What the call added to the study's file."""

    changes: Json = {}
    """The `changes` that were given to `load_study`."""
    devices: list[JsonValue] = []
    """The devices that were added, each as a kind or as a table."""
    leave_out: list[str] = []
    """The keys that the call gave to `leave_out`."""
    left_out: dict[str, str] = {}
    """All that was left out of the case, in words, by its key."""


class StudyOrigin(Record):
    """The study that a result belongs to."""

    name: str
    """Its short name."""
    title: str
    """Its title."""
    source: str | None
    """Its file, or its bundled name. `null` in a comparison of several studies."""
    loaded_with: LoadedWith
    """The devices and changes that the call added."""


class Summary(Record):
    """The keys that every result has."""

    format: int = FORMAT
    """The version of this format, which is 1."""
    command: str = ""
    """The command's name."""
    status: Status
    """`infeasible` if no feasible point was found, and `failed` if the solver failed. Only `flow`
    says `converged`."""
    study: StudyOrigin
    """The study that was run."""
    input_hash: str
    """SHA-256 of the study's content, however its files are named or laid out."""
    versions: dict[str, str]
    """The versions of factsopf, Python and the libraries that bear on the result."""

    def model_post_init(self, context: Any, /) -> None:
        self.model_fields_set.update(("format", "command"))

    def as_json(self) -> Json:
        """The keys that are set, with the answer before its origin."""
        keys = super().as_json()
        origin = {name: keys.pop(name) for name in ("study", "input_hash", "versions")}
        return keys | origin


class IpoptOptions(Record):
    """What Ipopt ran on."""

    backend: str = ""
    """The [back end](ipopt.md) through which Ipopt ran."""
    linear_solver: str = ""
    """The [linear solver](ipopt.md#linear-solvers) that was in use."""

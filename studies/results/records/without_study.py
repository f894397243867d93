"""What the commands report that run no study: `list`, `new`, `example` and `report`."""

from .base import FORMAT, Record, Status


class Heading(Record):
    """The keys that they share with every result."""

    format: int = FORMAT
    command: str
    status: Status = "feasible"

    def model_post_init(self, context: object, /) -> None:
        self.model_fields_set.update(("format", "status"))


class CatalogEntry(Record):
    """One thing that comes with factsopf."""

    name: str
    title: str


class Catalog(Heading):
    """The result of `list`."""

    studies: list[CatalogEntry]
    cases: list[CatalogEntry]
    algorithms: list[CatalogEntry]
    devices: list[CatalogEntry]
    examples: list[CatalogEntry]


class FileWritten(Heading):
    """The result of a command that only writes a file."""

    file: str
    """Its path."""

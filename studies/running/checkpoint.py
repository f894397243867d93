"""A journal of finished jobs, from which a long run is resumed.

It is JSON Lines: a header, then one line a job. A result depends on its job alone, so a resumed run
goes through the same steps, and reads those results that are there instead of computing them.
"""

import hashlib
import json
import os
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

from ...data.disk.failures import writing_to
from ...data.disk.folders import prepare_folder
from ...data.disk.lock import locked
from ...data.errors import InputError, warn_input
from ...data.schema import Json
from ...models.plan_model import PlanModel
from ..migrations.checkpoints import ANY_STEP, FORMAT, Migration, upgraded_header
from ..results.files import CHECKPOINT
from .encoding import decoded, encoded
from .fingerprint import LOADED_SOURCE
from .workers import Runner

_DIFFERENCES = {
    "input_hash": "another study",
    "rules": "other constraints or terms",
    "details": "other constraints, terms or device equations: a bound or a parameter differs",
}


class Jobs(NamedTuple):
    """What a checkpoint must know of the jobs of one run."""

    model: PlanModel
    identity: Json  # whatever must be the same for their results to be worth reusing
    result_type: Callable[[Any], Any]  # of a job
    described: Callable[[Any], Any] = lambda job: job  # the part of it that the result depends on
    still_holds: Callable[[Any, Any], bool] = lambda job, result: False  # on this model


@contextmanager
def journalled(
    run: Runner, jobs: Jobs, folder: str | Path | None, resume: bool
) -> Iterator[Runner]:
    """Gives a runner that keeps its results in the folder's checkpoint, and reuses those there."""
    if folder is None:
        if resume:
            raise InputError("resume: name the folder of the checkpoint too (--out DIR)")
        yield run
        return
    path = prepare_folder(folder, ()) / CHECKPOINT
    with locked(path.parent), ExitStack() as stack:
        with writing_to(path.parent):
            if not resume:
                _set_aside(path)
            elif not path.exists():
                _refuse_other_result(path.with_name("result.json"), jobs.model)
                warn_input(f"{path}: there is no checkpoint, so the run starts from the beginning")
            path.touch()
            journal = _Journal(stack.enter_context(path.open("rb")), path, run, jobs)
        yield journal


class _Journal:
    def __init__(self, file: BinaryIO, path: Path, run: Runner, jobs: Jobs) -> None:
        self._file = file
        self._path = path
        self._run = run
        self._jobs = jobs
        self._header = {"format": FORMAT, **jobs.identity}
        self._offsets: dict[str, int] = {}  # results stay on disk, so that memory stays flat
        self._end = 0  # of the last whole line
        self._warnings: set[str] = set()
        self._migration: Migration | None = None
        if file.readline():
            self._check_header()
            self._index()
        else:
            self._append()

    def __call__(self, jobs: Iterable[Any]) -> Iterator[Any]:
        keyed = [(self._key(job), job) for job in jobs]
        for key, job in keyed:
            if self._migration and key not in self._offsets:
                self._adopt(key, job, self._migration)
        fresh = self._run([job for key, job in keyed if key not in self._offsets])
        for key, job in keyed:
            if key in self._offsets:
                yield self._stored(self._offsets[key], job)
                continue
            result = next(fresh)
            # One that ran out of time is done again, in full, by a run that resumes.
            if result is not None and not getattr(result, "is_cut_short", False):
                stored = encoded(result)
                line = {"job": key, "result": stored, "crc": _crc(key, stored)}
                self._append(line | {"source": LOADED_SOURCE})
            yield result

    def _key(self, job: Any) -> str:
        """A digest of all that the job's result depends on, its start and the study included."""
        described = encoded(self._jobs.described(job), compression=0)
        return hashlib.sha256(json.dumps([self._header, described]).encode()).hexdigest()[:32]

    def _stored(self, offset: int, job: Any) -> Any:
        self._file.seek(offset)
        line = json.loads(self._file.readline())
        stored = line["result"]
        if self._migration and "source" not in line:
            stored = self._migration.result(stored)
        return decoded(stored, self._jobs.result_type(job), line.get("source") != LOADED_SOURCE)

    def _adopt(self, key: str, job: Any, migration: Migration) -> None:
        """Files under `key` the result that an earlier format has for the job, if it holds."""
        for old_key in migration.keys(encoded(self._jobs.described(job), compression=0)):
            # Each serves one job only: old keys do not tell a second attempt from the first.
            if (offset := self._offsets.pop(_text(old_key), None)) is None:
                continue
            result = self._stored(offset, job)
            if result is not None and (migration.is_trusted or self._jobs.still_holds(job, result)):
                self._offsets[key] = offset
            else:
                self._warn_once("results that cannot be shown to hold now are done again")

    def _check_header(self) -> None:
        """Refuses a checkpoint of another problem, or of other options."""
        stored = stored_header(self._path.parent)
        if stored is None or not isinstance(version := stored.get("format"), int):
            raise InputError(f"{self._path}: this is not a factsopf checkpoint")
        if version > FORMAT:
            raise InputError(f"{self._path}: its format is {version}, which needs a newer factsopf")
        if version < FORMAT:
            self._migration = Migration(stored, self._jobs.model)
            stored = self._migration.header(self._header)
        for name, value in self._jobs.identity.items():
            if stored.get(name) != value:
                cause = _DIFFERENCES.get(name, f"{name} {stored.get(name)}, not {value}")
                if name == "input_hash":
                    cause += f". {self._migration.advice if self._migration else ANY_STEP}"
                raise InputError(
                    f"{self._path}: cannot resume: the checkpoint is from a run with {cause}"
                )
        if self._migration and self._migration.is_outdated:
            self._warn_once("results from before a correction to the model are done again")

    def _index(self) -> None:
        """Notes where each result is. A line that a crash tore, and any after it, are cut off."""
        offset = self._file.tell()
        while text := self._file.readline():
            try:
                line = json.loads(text)
                if not text.endswith(b"\n") or line["crc"] != _crc(line["job"], line["result"]):
                    break
            except (ValueError, KeyError, TypeError):
                break
            self._offsets[_text(line["job"])] = offset
            offset += len(text)
        self._end = offset
        os.truncate(self._path, offset)

    def _append(self, *lines: Any) -> None:
        """Writes whole lines or nothing. A full disk should not end the work as well."""
        if not self._end:
            lines = (self._header, *lines)
        text = "".join(f"{json.dumps(line)}\n" for line in lines).encode()
        try:
            with self._path.open("ab") as file:
                file.write(text)
            self._end += len(text)
        except OSError as error:
            with suppress(OSError):
                os.truncate(self._path, self._end)
            self._warn_once(f"{error.strerror}; going on, with only the jobs that fit")

    def _warn_once(self, message: str) -> None:
        if message not in self._warnings:
            self._warnings.add(message)
            warn_input(f"{self._path}: {message}")


def stored_header(folder: str | Path | None) -> Json | None:
    """The header of the folder's checkpoint, with today's keys. None if none can be read."""
    if folder is None:
        return None
    try:
        with Path(folder, CHECKPOINT).open("rb") as file:
            return upgraded_header(dict(json.loads(file.readline())))
    except (OSError, ValueError, TypeError):
        return None


def _text(key: Any) -> str:
    return key if isinstance(key, str) else json.dumps(key)


def _crc(key: Any, result: Any) -> int:
    return zlib.crc32(json.dumps([key, result]).encode())


def _set_aside(path: Path) -> None:
    """Keeps a checkpoint that is not to be resumed, under another name."""
    if path.exists() and path.stat().st_size:
        names = (path.with_name(f"checkpoint-{k}.jsonl") for k in range(1, 10**6))
        aside = path.rename(next(name for name in names if not name.exists()))
        warn_input(f"{path}: not asked to resume, so this is kept as {aside.name}")


def _refuse_other_result(path: Path, model: PlanModel) -> None:
    """Refuses to resume into a folder that holds the finished result of another study."""
    try:
        stored_hash = json.loads(path.read_bytes())["input_hash"]
    except (OSError, ValueError, KeyError, TypeError):
        return
    migration = Migration({"input_hash": stored_hash}, model)
    if not migration.is_of_this_study:
        raise InputError(
            f"{path.parent}: cannot resume: it holds the result of another study. "
            f"{migration.advice}"
        )

"""A journal of finished jobs, from which a long run is resumed.

It is JSON Lines: a header, then one line a job. A result depends on its job alone, so a resumed run
goes through the same steps, and reads those results that are there instead of computing them.
"""

import json
import os
import warnings
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

from ...data.disk.failures import writing_to
from ...data.disk.folders import prepare_folder
from ...data.disk.lock import locked
from ...data.errors import InputError, InputWarning
from ..results.files import CHECKPOINT
from .outage_rule import RELEASED_HASH, RESPONSE, TEXTBOOK_STEP
from .workers import Runner

_FORMAT = 1
_OTHER = {
    "input_hash": "another study",
    "rules": "other constraints or terms",
    "details": "other constraints, terms or device equations: a bound or a parameter differs",
}


class Codec(NamedTuple):
    key: Callable[[Any], Any]  # of a job, in JSON's types
    dump: Callable[[Any], Any]
    load: Callable[[Any], Any]


Recheck = Callable[[Any, Any], bool]  # whether a job's stored result holds


@contextmanager
def journalled(
    run: Runner,
    codec: Codec,
    folder: str | Path | None,
    resume: bool,
    identity: Mapping[str, Any],
    recheck: Recheck | None,
) -> Iterator[Runner]:
    """`identity` holds whatever must be the same for the results to be worth reusing.

    A header may lack its `details`. Then `recheck`, if given, decides result by result.
    """
    if folder is None:
        if resume:
            raise InputError("resume: name the folder of the checkpoint too (--out DIR)")
        yield run
        return
    path = prepare_folder(folder, ()) / CHECKPOINT
    header = json.loads(json.dumps({"format": _FORMAT, **identity}))
    with locked(path.parent), ExitStack() as stack:
        with writing_to(path.parent):
            if not resume:
                _set_aside(path)
            elif not path.exists():
                _refuse_other_result(path.with_name("result.json"), header)
                _warn(f"{path}: there is no checkpoint, so the run starts from the beginning")
            path.touch()
            journal = _Journal(
                stack.enter_context(path.open("rb")), path, header, run, codec, recheck
            )
        yield journal


class _Journal:
    def __init__(
        self,
        file: BinaryIO,
        path: Path,
        header: Any,
        run: Runner,
        codec: Codec,
        recheck: Recheck | None,
    ) -> None:
        self._file = file
        self._path = path
        self._run = run
        self._codec = codec
        self._offsets: dict[str, int] = {}  # results stay on disk, so that memory stays flat
        self._header = header
        self._end = 0  # of the last whole line
        self._warned = self._warned_of_disk = False
        self._recheck: Recheck | None = None
        # Where the rule for a study has changed, its jobs get keys that no release gave them.
        self._mark = header["input_hash"] if RELEASED_HASH in header else None
        if first := file.readline():
            found = _checked_header(path, first, header)
            if "details" not in found:
                self._recheck = recheck
            if self._mark and RELEASED_HASH not in found:
                _warn(f"{path}: results from before a correction to the model are done again")
            self._index()
        else:
            self._append()

    def _index(self) -> None:
        """A line that a crash tore, and any after it, are cut off and done again."""
        offset = self._file.tell()
        while line := self._file.readline():
            try:
                entry = json.loads(line)
                if not line.endswith(b"\n") or entry["crc"] != _crc(entry["job"], entry["result"]):
                    break
            except (ValueError, KeyError, TypeError):
                break
            self._offsets[json.dumps(entry["job"])] = offset
            offset = offset + len(line)
        self._end = offset
        os.truncate(self._path, offset)

    def _append(self, *entries: Any) -> None:
        """Writes whole lines or nothing. A full disk should not end the work as well."""
        if not self._end:
            entries = (self._header, *entries)
        lines = "".join(f"{json.dumps(entry)}\n" for entry in entries).encode()
        try:
            with self._path.open("ab") as file:
                file.write(lines)
            self._end += len(lines)
        except OSError as error:
            with suppress(OSError):
                os.truncate(self._path, self._end)
            if not self._warned_of_disk:
                _warn(f"{self._path}: {error.strerror}; going on, with only the jobs that fit")
            self._warned_of_disk = True

    def __call__(self, jobs: Iterable[Any]) -> Iterator[Any]:
        keyed = [(self._key(job), job) for job in jobs]
        if self._recheck:
            self._forget_stale(keyed, self._recheck)
        fresh = self._run([job for key, job in keyed if json.dumps(key) not in self._offsets])
        for key, _ in keyed:
            if json.dumps(key) in self._offsets:
                yield self._stored(key)
            else:
                result = next(fresh)
                # One that ran out of time is done again, in full, by a run that resumes.
                if result is not None and not getattr(result, "is_cut_short", False):
                    dumped = self._codec.dump(result)
                    self._append({"job": key, "result": dumped, "crc": _crc(key, dumped)})
                yield result

    def _key(self, job: Any) -> Any:
        key = self._codec.key(job)
        return [self._mark, key] if self._mark else key

    def _stored(self, key: Any) -> Any:
        self._file.seek(self._offsets[json.dumps(key)])
        return self._codec.load(json.loads(self._file.readline())["result"])

    def _forget_stale(self, keyed: list[tuple[Any, Any]], holds: Recheck) -> None:
        for key, job in keyed:
            if json.dumps(key) in self._offsets and not holds(job, self._stored(key)):
                del self._offsets[json.dumps(key)]
                if not self._warned:
                    _warn(f"{self._path}: results that cannot be shown to hold now are done again")
                self._warned = True


def stored_header(folder: str | Path | None) -> dict[str, Any] | None:
    """None if there is none to be read. `journalled` says why."""
    if folder is None:
        return None
    try:
        with Path(folder, CHECKPOINT).open("rb") as file:
            return dict(json.loads(file.readline()))
    except (OSError, ValueError, TypeError):
        return None


def _crc(key: Any, result: Any) -> int:
    return zlib.crc32(json.dumps([key, result]).encode())


def _warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=2)


def _set_aside(path: Path) -> None:
    if path.exists() and path.stat().st_size:
        names = (path.with_name(f"checkpoint-{k}.jsonl") for k in range(1, 10**6))
        aside = path.rename(next(name for name in names if not name.exists()))
        _warn(f"{path}: not asked to resume, so this is kept as {aside.name}")


def _checked_header(path: Path, line: bytes, wanted: Mapping[str, Any]) -> dict[str, Any]:
    try:
        found = dict(json.loads(line))
        version = int(found["format"])
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{path}: this is not a factsopf checkpoint") from None
    if version != _FORMAT:
        raise InputError(f"{path}: its format is {version}, which needs a newer factsopf")
    if RELEASED_HASH in wanted and RELEASED_HASH not in found:
        wanted = dict(wanted)
        wanted["input_hash"] = wanted.pop(RELEASED_HASH)
    for name, value in wanted.items():
        if found.get(name) != value and (name != "details" or name in found):
            cause = _OTHER.get(name, f"{name} {found.get(name)}, not {value}")
            if name == "input_hash" and RESPONSE in wanted and RESPONSE not in found:
                cause += f". {TEXTBOOK_STEP}"
            elif name == "input_hash":
                cause += ". If only factsopf has changed since, CHANGELOG.md has the step to take"
            raise InputError(f"{path}: cannot resume: the checkpoint is from a run with {cause}")
    return found


def _refuse_other_result(path: Path, header: Mapping[str, Any]) -> None:
    try:
        found = json.loads(path.read_bytes())["input_hash"]
    except (OSError, ValueError, KeyError, TypeError):
        return
    if found not in (header["input_hash"], header.get(RELEASED_HASH, header["input_hash"])):
        step = f". {TEXTBOOK_STEP}" if RESPONSE in header else ""
        raise InputError(
            f"{path.parent}: cannot resume: it holds the result of another study{step}"
        )

"""Notice published files that have changed or gone since a plan was written."""

import hashlib
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

import pyarrow as pa

from larda.plan.model import Plan
from larda.plan.store.atomic import RUNS_FILE, WRITTEN_FILES, listing_of
from larda.plan.store.bundle import BUNDLE_FILE, CHECKSUMS_FILE, SUMMARY_FILE
from larda.plan.store.folder import read_table

Opener = Callable[[str], IO[bytes]]
"""Opens a file by its path within the plan."""
Checksums = dict[str, str]

_UNREADABLE = (OSError, zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError, ValueError)
_ZIP_END = b"PK\x05\x06"
_ZIP_END_BYTES = 22


def file_faults(place: Path, format_version: int) -> list[str]:
    """Return a sentence for each file of a plan's folder or bundle that is changed or missing."""
    checksums = _checksums(place, format_version)
    if checksums is None:
        is_unpacked_format_1 = format_version == 1 and place.is_dir() and not _is_published(place)
        return [] if is_unpacked_format_1 else [_no_checksums(format_version)]
    with _opener(place) as open_file:
        faults = [fault for name, digest in checksums.items() if (fault := _fault(open_file, name, digest))]
    if _is_published(place):
        faults += _wrapping_faults(place, checksums, format_version)
    return faults


def table_faults(plan: Plan) -> list[str]:
    """Return the faults of those files that later runs build on. A table that was only saved again has none."""
    place = plan.folder
    version = plan.summary.format_version
    checksums = _checksums(place, version) if place else {}
    if place is None or checksums is None:
        return [_no_checksums(version)] if version > 1 else []
    names = [name for name in checksums if name.endswith(".parquet") or name == SUMMARY_FILE]
    if version == 1:  # such a plan opened with an edited plan.json, or without its optional tables, and still must
        names = [name for name in names if name.removesuffix(".parquet") in plan.tables]
    with _opener(place) as open_file:
        faults = {name: _fault(open_file, name, checksums[name]) for name in names}
    return [fault for name, fault in faults.items() if fault and not _has_same_cells(plan, place, name, checksums)]


def _checksums(place: Path, format_version: int) -> Checksums | None:
    """Return the digests by file, or None if they are lost. Format 1 has none, so its bundle stands in."""
    try:
        if format_version == 1:
            with zipfile.ZipFile(place if place.is_file() else place / BUNDLE_FILE) as bundle:
                return {name: _digest(bundle.open, name) for name in bundle.namelist()}
        with _opener(place) as open_file, open_file(CHECKSUMS_FILE) as file:
            lines = file.read().decode().splitlines()
        checksums = {name: digest for digest, name in (line.split("  ", 1) for line in lines)}
    except (*_UNREADABLE, KeyError):
        return None
    # This one is listed last, so a list that was cut short lacks it.
    return checksums if SUMMARY_FILE in checksums else None


def _no_checksums(format_version: int) -> str:
    return f"{CHECKSUMS_FILE if format_version > 1 else BUNDLE_FILE} is damaged or missing"


def _is_published(place: Path) -> bool:
    """Tell a folder that larda wrote from a bundle, packed or unpacked."""
    marks = (place / WRITTEN_FILES, place / BUNDLE_FILE, place.parent / RUNS_FILE)
    return place.is_dir() and any(mark.exists() for mark in marks)


def _wrapping_faults(folder: Path, checksums: Checksums, format_version: int) -> Iterator[str]:
    """Yield the faults of the files that a folder has beside those in its bundle."""
    with _opener(folder) as open_file:
        if format_version > 1:
            checksums = {CHECKSUMS_FILE: _digest(open_file, CHECKSUMS_FILE), **checksums}
        listing = hashlib.sha256(listing_of([*checksums, BUNDLE_FILE]).encode()).hexdigest()
        if fault := _fault(open_file, WRITTEN_FILES, listing):
            yield fault
    if not (folder / BUNDLE_FILE).exists():
        yield f"{BUNDLE_FILE} is missing"
    elif difference := _bundle_difference(folder / BUNDLE_FILE, checksums):
        yield f"{BUNDLE_FILE} does not match the folder: {difference}"


def _bundle_difference(path: Path, checksums: Checksums) -> str | None:
    try:
        with zipfile.ZipFile(path) as bundle, path.open("rb") as raw:
            raw.seek(-_ZIP_END_BYTES, 2)
            if raw.read(len(_ZIP_END)) != _ZIP_END or len(bundle.namelist()) > len(checksums):
                return "something was added to it"
            faults = (_fault(bundle.open, name, digest) for name, digest in checksums.items())
            return next((f"its {fault}" for fault in faults if fault), None)
    except _UNREADABLE:
        return "it is damaged"


def _has_same_cells(plan: Plan, folder: Path, name: str, checksums: Checksums) -> bool:
    """Compare a table with its copy in the bundle, since another tool may have saved it in other bytes and types."""
    try:
        with zipfile.ZipFile(folder / BUNDLE_FILE) as bundle:
            if _fault(bundle.open, name, checksums[name]):
                return False
            original = read_table(bundle.read(name))
        return bool(plan.tables[name.removesuffix(".parquet")].cast(original.schema).equals(original))
    except (*_UNREADABLE, KeyError, pa.ArrowException):
        return False


@contextmanager
def _opener(place: Path) -> Iterator[Opener]:
    if place.is_dir():
        yield lambda name: (place / name).open("rb")
    else:
        with zipfile.ZipFile(place) as bundle:
            yield bundle.open


def _fault(open_file: Opener, name: str, digest: str) -> str | None:
    try:
        return None if _digest(open_file, name) == digest else f"{name} has changed since it was written"
    except (FileNotFoundError, NotADirectoryError, KeyError):
        return f"{name} is missing"
    except _UNREADABLE:
        return f"{name} cannot be read"


def _digest(open_file: Opener, name: str) -> str:
    with open_file(name) as file:
        return hashlib.file_digest(file, "sha256").hexdigest()  # type: ignore[call-overload]

"""Make a folder or a file appear whole or not at all."""

import fcntl
import os
import shutil
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from larda.errors import InputError, StorageError

STAGING_PREFIX = ".staging-"
RUNS_FILE = "runs.json"
WRITTEN_FILES = "written-files.txt"


def check_replaceable(folder: Path) -> None:
    """Refuse a destination that holds anything which larda did not write there."""
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not existing.is_dir():
        raise InputError(f"{existing}: is a file, so no folder can be written there. Name another place.")
    if not folder.exists():
        return
    listing = folder / WRITTEN_FILES
    ours = {*listing.read_text("utf-8", "replace").splitlines(), WRITTEN_FILES} if listing.is_file() else set()
    if foreign := sorted(set(_files_in(folder)) - ours):
        raise InputError(f"{folder}: holds {foreign[0]}, which larda did not write. Name a new or empty folder.")


@contextmanager
def staged(folder: Path, *, restores: bool = False) -> Iterator[Path]:
    """Yield an empty folder beside `folder`, which takes its place if the block ends without an error.

    With `restores`, `folder` is a damaged copy of what is written, and keeps any files of the user's own.
    """
    folder = folder.resolve()
    staging = staging_path(folder)
    replaced = staging_path(folder)
    try:
        staging.mkdir(parents=True)
        with _in_use(staging):
            yield staging
            if not (staging / WRITTEN_FILES).exists():  # a copied plan brings its own
                (staging / WRITTEN_FILES).write_text(listing_of(_files_in(staging)), encoding="utf-8")
            if restores:
                _copy_other_files(folder, staging)
            else:
                check_replaceable(folder)
            for path in (*staging.rglob("*"), staging):
                _flush(path)
            if folder.exists():
                folder.rename(replaced)
            staging.rename(folder)
        _flush(folder.parent)
    except OSError as error:
        raise _unwritable(folder, error) from None
    finally:
        if replaced.exists() and not folder.exists():
            replaced.rename(folder)
        for leftover in (staging, replaced):
            shutil.rmtree(leftover, ignore_errors=True)


def staging_path(beside: Path) -> Path:
    """Return a new hidden name in the same folder."""
    return beside.with_name(f"{STAGING_PREFIX}{uuid.uuid4().hex}")


def listing_of(names: Iterable[str]) -> str:
    """Return the text of WRITTEN_FILES."""
    return "".join(f"{name}\n" for name in sorted(set(names) - {WRITTEN_FILES}))


def remove_leftovers(folder: Path) -> None:
    """Remove what runs that died have left in a folder. A run that is still writing keeps its own."""
    for leftover in folder.glob(f"{STAGING_PREFIX}*"):
        with suppress(BlockingIOError, FileNotFoundError), _in_use(leftover):
            shutil.rmtree(leftover) if leftover.is_dir() else leftover.unlink()


@contextmanager
def _in_use(path: Path) -> Iterator[None]:
    """Hold a lock on a path, or raise BlockingIOError. The system frees the lock of a process that dies."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            # A file system without locks holds no store, but `--out` may lie on one.
            if isinstance(error, BlockingIOError):
                raise
        yield
    finally:
        os.close(descriptor)


def _copy_other_files(folder: Path, staging: Path) -> None:
    for name in set(_files_in(folder)) - set(_files_in(staging)):
        if (folder / name).exists() and not (staging / name).exists():
            (staging / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy2(folder / name, staging / name)


def write_file(path: Path, text: str) -> None:
    staging = staging_path(path)
    try:
        staging.write_text(text, encoding="utf-8")
        _flush(staging)
        staging.replace(path)
        _flush(path.parent)
    except OSError as error:
        raise _unwritable(path, error) from None
    finally:
        staging.unlink(missing_ok=True)


def _unwritable(path: Path, error: OSError) -> StorageError:
    cause = error.strerror or error
    return StorageError(f"{path}: cannot be written ({cause}). Check the free space and the permissions.")


def _files_in(folder: Path) -> Iterator[str]:
    return (path.relative_to(folder).as_posix() for path in folder.rglob("*") if not path.is_dir())


def _flush(path: Path) -> None:
    """Sync to disk. Otherwise a power cut could leave the new name on files that never reached it."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)

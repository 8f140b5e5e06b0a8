"""Make a folder or a file appear whole or not at all."""

import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from larda.errors import InputError, StorageError

STAGING_PREFIX = ".staging-"
WRITTEN_FILES = "written-files.txt"


def check_replaceable(folder: Path) -> None:
    """Refuse a destination that holds anything which larda did not write there."""
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not existing.is_dir():
        raise InputError(f"{existing}: is a file, so no folder can be written there. Name another place.")
    if not folder.exists():
        return
    listing = folder / WRITTEN_FILES
    ours = {*listing.read_text(encoding="utf-8").splitlines(), WRITTEN_FILES} if listing.is_file() else set()
    if foreign := sorted(set(_files_in(folder)) - ours):
        raise InputError(f"{folder}: holds {foreign[0]}, which larda did not write. Name a new or empty folder.")


@contextmanager
def staged(folder: Path) -> Iterator[Path]:
    """Yield an empty folder beside `folder`, which takes its place if the block ends without an error."""
    folder = folder.resolve()
    staging, replaced = (folder.with_name(f"{STAGING_PREFIX}{uuid.uuid4().hex}") for _ in range(2))
    try:
        staging.mkdir(parents=True)
        yield staging
        (staging / WRITTEN_FILES).write_text(
            "".join(f"{name}\n" for name in sorted(_files_in(staging))), encoding="utf-8"
        )
        for path in (*staging.rglob("*"), staging):
            _flush(path)
        check_replaceable(folder)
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


def write_file(path: Path, text: str) -> None:
    staging = path.with_name(f"{STAGING_PREFIX}{uuid.uuid4().hex}")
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
    return StorageError(
        f"{path}: cannot be written ({error.strerror or error}). Check the free space and the permissions."
    )


def _files_in(folder: Path) -> Iterator[str]:
    return (path.relative_to(folder).as_posix() for path in folder.rglob("*") if not path.is_dir())


def _flush(path: Path) -> None:
    """Without this, a power cut could leave the new name on files that never reached the disk."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)

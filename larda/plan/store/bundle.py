"""Save a plan's files to its folder and to its bundle.zip, in the background, while the next ones are made."""

import hashlib
import os
import threading
import zipfile
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from pathlib import Path

from isal import isal_zlib

SUMMARY_FILE = "plan.json"
BUNDLE_FILE = "bundle.zip"
CHECKSUMS_FILE = "checksums.txt"
# While one packs, the others wait for the disk.
_THREADS = 3
_MAX_WAITING = 16

File = tuple[str, str | memoryview]
"""A path within the folder, and the content."""


@contextmanager
def bundled(folder: Path) -> Iterator[Callable[[File], None]]:
    """Yield the function that saves a file, for any thread to call. The block ends once all are saved.

    Their checksums are saved last, in the order of their names but with plan.json at the end.
    """
    slots = threading.Semaphore(_MAX_WAITING)
    packing = threading.Lock()
    saving: list[Future[None]] = []
    digests: dict[str, str] = {}

    def store(name: str, content: str | memoryview) -> None:
        try:
            raw = content.encode() if isinstance(content, str) else content
            _write(folder / name, raw)
            digests[name] = hashlib.sha256(raw).hexdigest()
            with packing:
                _pack(bundle, name, raw)
        finally:
            slots.release()

    def save(file: File) -> None:
        slots.acquire()
        saving.append(pool.submit(store, *file))

    with zipfile.ZipFile(folder / BUNDLE_FILE, "w") as bundle:
        with ThreadPoolExecutor(_THREADS) as pool:
            yield save
            wait(saving)  # here, so that after Ctrl-C the pool still ends before the bundle is closed
        for outcome in saving:
            outcome.result()
        names = sorted(digests, key=lambda name: (name == SUMMARY_FILE, name))
        checksums = "".join(f"{digests[name]}  {name}\n" for name in names).encode()
        _write(folder / CHECKSUMS_FILE, checksums)
        _pack(bundle, CHECKSUMS_FILE, checksums)
        bundle.filelist.sort(key=lambda entry: entry.filename)


def _write(path: Path, content: bytes | memoryview) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())  # now, so that the finished folder need not wait for it


def _pack(bundle: zipfile.ZipFile, name: str, content: bytes | memoryview) -> None:
    entry = zipfile.ZipInfo(name)
    entry.external_attr = 0o644 << 16
    entry.file_size = len(content)
    entry.compress_type = zipfile.ZIP_STORED if name.endswith(".parquet") else zipfile.ZIP_DEFLATED
    with bundle.open(entry, "w") as packed:
        if entry.compress_type == zipfile.ZIP_DEFLATED:
            # The same format, five times faster. zipfile has no argument for it; without this name it uses zlib.
            packed._compressor = isal_zlib.compressobj(1, wbits=-isal_zlib.MAX_WBITS)  # type: ignore[attr-defined]
        packed.write(content)

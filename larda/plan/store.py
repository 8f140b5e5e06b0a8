"""The plan store: a folder of plans, and a record of which one is deployed."""

import contextlib
import fcntl
import json
import logging
import os
import re
import shutil
import uuid
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from larda.errors import InputError, StorageError
from larda.plan.atomic import STAGING_PREFIX, staged, write_file
from larda.plan.bundle import BUNDLE_FILE
from larda.plan.folder import read_plan
from larda.plan.model import FORMAT_VERSION, Plan

logger = logging.getLogger(__name__)

DEPLOYED_FILE = "deployed.json"
PLAN_ID = re.compile(r"(redimension|dimension|backtest)(-\d{4}-\d\d-\d\d)*-[0-9a-f]{8}")


@dataclass(frozen=True)
class Store:
    folder: Path

    @contextlib.contextmanager
    def locked(self) -> Iterator[None]:
        """Wait until no other run writes here. The system frees the lock of a process that dies."""
        missing = [path for path in (self.folder, *self.folder.parents) if not path.exists()]
        try:
            descriptor = self._lock()
        except OSError as error:
            raise StorageError(f"{self.folder}: cannot be written ({error.strerror}). Check the permissions.") from None
        try:
            for leftover in self.folder.glob(f"{STAGING_PREFIX}*"):
                shutil.rmtree(leftover) if leftover.is_dir() else leftover.unlink()
            yield
        finally:
            with contextlib.suppress(OSError):  # a run that wrote nothing leaves nothing
                for path in missing:
                    path.rmdir()
            os.close(descriptor)

    def _lock(self) -> int:
        while True:
            self.folder.mkdir(parents=True, exist_ok=True)
            with contextlib.suppress(FileNotFoundError):
                descriptor = os.open(self.folder, os.O_RDONLY)
                try:
                    fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
                except BlockingIOError:
                    logger.info("Waiting for another run on this store")
                    fcntl.flock(descriptor, fcntl.LOCK_EX)
                # The run before may have removed the empty folder that this one locked.
                if self.folder.exists() and os.path.samestat(os.fstat(descriptor), self.folder.stat()):
                    return descriptor
                os.close(descriptor)

    def plan_folders(self) -> list[Path]:
        """The finished plans and backtests, in the order in which they were written."""
        folders = [path for path in self.folder.glob("*") if PLAN_ID.fullmatch(path.name) and path.is_dir()]
        return sorted(folders, key=lambda path: (path.stat().st_mtime_ns, path.name))

    def deployed_id(self) -> str | None:
        record = self.folder / DEPLOYED_FILE
        if not record.exists():
            return None
        with contextlib.suppress(ValueError, KeyError, TypeError, OSError):
            plan_id: str = json.loads(record.read_bytes())["plan"]
            if PLAN_ID.fullmatch(plan_id) and (self.folder / plan_id).is_dir():
                return plan_id
        raise InputError(f"{record}: does not name a plan of this store. Run 'larda accept' on the deployed plan.")

    def deployed(self) -> Plan | None:
        plan_id = self.deployed_id()
        return read_plan(self.folder / plan_id) if plan_id else None

    def accept(self, plan: Plan) -> Path:
        """Record a plan as the deployed one, after copying it here if it lies elsewhere. Hold the lock."""
        if not PLAN_ID.fullmatch(plan.summary.id) or plan.folder is None:
            raise InputError(f"{plan.folder}: has the id {plan.summary.id!r}, which larda did not give it. Plan again.")
        home = self.folder / plan.summary.id
        if not home.exists():
            with staged(home) as staging:
                if plan.folder.is_dir():
                    shutil.copytree(plan.folder, staging, dirs_exist_ok=True)
                else:
                    shutil.unpack_archive(plan.folder, staging, "zip")
                    shutil.copy(plan.folder, staging / BUNDLE_FILE)
        write_file(
            self.folder / DEPLOYED_FILE, json.dumps({"format_version": FORMAT_VERSION, "plan": plan.summary.id}) + "\n"
        )
        return home

    def prune(self, keep: int, spared: str) -> None:
        """Keep the newest plans of each kind, the deployed one and `spared`. Hold the lock."""
        folders, spared_ids = self.plan_folders(), {spared, self.deployed_id()}
        for kind in ("redimension", "dimension", "backtest"):
            for folder in [folder for folder in folders if folder.name.startswith(kind)][:-keep]:
                if folder.name not in spared_ids:
                    # It is renamed first, so that nobody sees half a plan.
                    shutil.rmtree(folder.rename(self.folder / f"{STAGING_PREFIX}{uuid.uuid4().hex}"))

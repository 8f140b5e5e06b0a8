"""The plan store: a folder of plans, with a record of the runs and of which plan is deployed."""

import fcntl
import json
import logging
import os
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from larda.errors import InputError, StorageError
from larda.plan.model import Plan
from larda.plan.store.atomic import RUNS_FILE, remove_leftovers, staged, staging_path, write_file
from larda.plan.store.bundle import BUNDLE_FILE
from larda.plan.store.checksums import file_faults
from larda.plan.store.folder import read_plan, read_summary

logger = logging.getLogger(__name__)

DEPLOYED_FILE = "deployed.json"
PLAN_ID = re.compile(r"(redimension|dimension|backtest|headroom)(-\d{4}-\d\d-\d\d)*-[0-9a-f]{8}")


@dataclass(frozen=True)
class Store:
    folder: Path

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Wait until no other run writes here. The system frees the lock of a process that dies."""
        missing = [path for path in (self.folder, *self.folder.parents) if not path.exists()]
        try:
            descriptor = self._lock()
        except OSError as error:
            raise StorageError(f"{self.folder}: cannot be written ({error.strerror}). Check the permissions.") from None
        try:
            remove_leftovers(self.folder)
            yield
        finally:
            with suppress(OSError):  # a run that wrote nothing leaves nothing
                for path in missing:
                    path.rmdir()
            os.close(descriptor)

    def _lock(self) -> int:
        while True:
            self.folder.mkdir(parents=True, exist_ok=True)
            with suppress(FileNotFoundError):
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
        """Return the finished plans and other results, oldest first. Those that the record of runs lacks come first."""
        folders = [path for path in self.folder.glob("*") if PLAN_ID.fullmatch(path.name) and path.is_dir()]
        position = {plan_id: number for number, plan_id in enumerate(self.run_ids())}
        return sorted(folders, key=lambda path: (position.get(path.name, -1), path.stat().st_mtime_ns, path.name))

    def run_ids(self) -> list[str]:
        """Return the plans in the order of their latest runs. A record that is lost or damaged has none."""
        with suppress(TypeError):
            return [plan_id for plan_id in self._recorded(RUNS_FILE, "plans") if PLAN_ID.fullmatch(plan_id)]
        return []

    def record_run(self, plan_id: str) -> None:
        """Note that the latest run gave this plan. Hold the lock."""
        earlier = [other for other in self.run_ids() if other != plan_id and (self.folder / other).is_dir()]
        self._write_runs([*earlier, plan_id])

    def has_whole(self, plan_id: str) -> bool:
        """Return whether the store has a plan with every file as it was written."""
        try:
            return not file_faults(self.folder / plan_id, read_summary(self.folder / plan_id).format_version)
        except InputError:
            return False

    def recorded_as_deployed(self) -> str | None:
        """Return the id that the record names, even if its folder is lost. A damaged record matches no plan."""
        if not ((self.folder / DEPLOYED_FILE).exists() or self._recorded(RUNS_FILE, "has_deployed")):
            return None
        plan_id = str(self._recorded(DEPLOYED_FILE, "plan"))
        return plan_id if PLAN_ID.fullmatch(plan_id) else f"unknown ({DEPLOYED_FILE} is damaged or lost)"

    def deployed_id(self) -> str | None:
        plan_id = self.recorded_as_deployed()
        if plan_id and not (self.folder / plan_id).is_dir():
            raise InputError(
                f"{self.folder / DEPLOYED_FILE}: is lost, or does not name a plan of this store. Run 'larda accept' "
                f"on the deployed plan or its bundle. If none is deployed any more, delete this file and {RUNS_FILE}."
            )
        return plan_id

    def deployed(self) -> Plan | None:
        plan_id = self.deployed_id()
        return read_plan(self.folder / plan_id) if plan_id else None

    def accept(self, plan: Plan) -> Path:
        """Record a plan as deployed, and copy it here if it is new or mends a damaged copy. Hold the lock."""
        plan_id = plan.summary.id
        if not PLAN_ID.fullmatch(plan_id) or plan.folder is None:
            raise InputError(f"{plan.folder}: has the id {plan_id!r}, which larda did not give it. Plan again.")
        target = self.folder / plan_id
        is_new = not target.exists()
        if is_new or not (self.has_whole(plan_id) or file_faults(plan.folder, plan.summary.format_version)):
            with staged(target, restores=not is_new) as staging:
                _copy_plan(plan.folder, staging)
        self._write_record(DEPLOYED_FILE, plan=plan_id)
        self._write_runs([*self.run_ids(), plan_id] if is_new else self.run_ids())
        return target

    def prune(self, keep: int, spared: str) -> None:
        """Keep the newest plans of each kind, the deployed one and `spared`. Hold the lock."""
        folders = self.plan_folders()
        spared_ids = {spared, self.deployed_id()}
        for kind in ("redimension", "dimension", "backtest", "headroom"):
            for folder in [folder for folder in folders if folder.name.startswith(kind)][:-keep]:
                if folder.name not in spared_ids:
                    # It is renamed first, so that nobody sees half a plan.
                    shutil.rmtree(folder.rename(staging_path(folder)))

    def _write_runs(self, plan_ids: list[str]) -> None:
        """Write the record of runs. It also notes that a plan is deployed, so that the loss of that record shows."""
        self._write_record(RUNS_FILE, plans=plan_ids, has_deployed=self.recorded_as_deployed() is not None)

    def _recorded(self, name: str, key: str) -> Any:
        """Return a record's value, or None if the record is lost or damaged."""
        with suppress(ValueError, KeyError, TypeError, OSError):
            return json.loads((self.folder / name).read_bytes())[key]
        return None

    def _write_record(self, name: str, **content: object) -> None:
        write_file(self.folder / name, json.dumps({"format_version": 1, **content}) + "\n")


def _copy_plan(source: Path, target: Path) -> None:
    """Copy a plan's folder, or unpack its bundle."""
    if source.is_dir():
        shutil.copytree(source, target, dirs_exist_ok=True)
    else:
        shutil.unpack_archive(source, target, "zip")
        shutil.copy(source, target / BUNDLE_FILE)

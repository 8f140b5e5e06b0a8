"""What may be downloaded: the files that larda wrote into a finished plan, and nothing else."""

from dataclasses import dataclass
from pathlib import Path

from larda.plan.store.atomic import WRITTEN_FILES
from larda.plan.store.store import PLAN_ID, Store


@dataclass(frozen=True)
class DownloadIndex:
    """Paths are relative to the store, and are only ever matched against a plan's own list of its files."""

    store: Path

    def file(self, path: str) -> Path | None:
        plan_id, _, name = path.partition("/")
        return self._plain_file(path) if name in self._written(plan_id) else None

    def plan_ids(self) -> list[str]:
        """Return the plans and backtests on offer, newest first."""
        newest_first = [path.name for path in reversed(Store(self.store).plan_folders())]
        return [name for name in newest_first if self._plain_file(f"{name}/{WRITTEN_FILES}")]

    def entries(self, folder: str) -> list[str] | None:
        """Return what a folder holds, or None if it is not on offer. Folders end in a slash."""
        plan_id, _, prefix = folder.partition("/")
        below = [name.removeprefix(prefix) for name in self._written(plan_id) if name.startswith(prefix)]
        return sorted({"".join(name.partition("/")[:2]) for name in below}) or None

    def _written(self, plan_id: str) -> list[str]:
        listing = self._plain_file(f"{plan_id}/{WRITTEN_FILES}") if PLAN_ID.fullmatch(plan_id) else None
        try:
            return listing.read_text(encoding="utf-8").splitlines() if listing else []
        except (OSError, UnicodeError):
            return []

    def _plain_file(self, path: str) -> Path | None:
        """A path that resolves to itself has no symbolic link and no '..' in it."""
        store = self.store.resolve()
        file = store / path
        try:
            return file if file.resolve() == file and file.is_relative_to(store) and file.is_file() else None
        except (OSError, RuntimeError, ValueError):
            return None

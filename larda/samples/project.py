"""Write a folder with a commented config and sample files."""

import shutil
from datetime import UTC, datetime, timedelta
from importlib.resources import files
from pathlib import Path

from larda.errors import InputError, StorageError
from larda.samples import backbone, saved_configs

CONFIG_FILE = "larda.yaml"
SAMPLE_WEEKS = 8
_NAMES = (CONFIG_FILE, "nodes.csv", "links.csv", "traffic", saved_configs.FOLDER)
_DEMO_MARK = "SYNTHETIC.txt"


def write_project(folder: Path) -> Path:
    """Write the files, never over any that exist, and return the config's path. The traffic ends last Monday."""
    if taken := [name for name in _NAMES if (folder / name).exists()]:
        raise InputError(f"{folder / taken[0]}: exists already. Name another folder, or move it away.")
    today = datetime.now(UTC).date()
    try:
        (folder / "traffic").mkdir(parents=True)
        backbone.nodes().to_csv(folder / "nodes.csv", index=False)
        backbone.links().to_csv(folder / "links.csv", index=False)
        for start, rows in backbone.weeks_of_traffic(today - timedelta(days=today.weekday()), SAMPLE_WEEKS):
            rows.to_parquet(folder / "traffic" / f"week-{start}.parquet", index=False)
        (folder / saved_configs.FOLDER).mkdir()
        for name, text in saved_configs.configs().items():
            (folder / saved_configs.FOLDER / name).write_text(text)
        (folder / CONFIG_FILE).write_bytes((files("larda.samples") / CONFIG_FILE).read_bytes())
    except (FileExistsError, NotADirectoryError):
        raise InputError(f"{folder}: is not a folder. Name another place.") from None
    except OSError as error:
        for name in ("traffic", saved_configs.FOLDER):
            shutil.rmtree(folder / name, ignore_errors=True)
        raise StorageError(f"{folder}: cannot be written ({error.strerror or error}).") from None
    return folder / CONFIG_FILE


def demo_project(folder: Path) -> Path:
    """Write the demo's files, or keep those of an earlier demo, which the user may have edited."""
    if (folder / _DEMO_MARK).exists() and (folder / CONFIG_FILE).exists():
        return folder / CONFIG_FILE
    config = write_project(folder)
    (folder / _DEMO_MARK).write_text("This network and its traffic are synthetic. 'larda demo' made them.\n")
    return config

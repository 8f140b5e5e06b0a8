"""The whole import: read, tidy, then write."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from larda.errors import InputError
from larda.importers.advice import next_command
from larda.importers.config_text import config_text
from larda.importers.fields import printable
from larda.importers.formats import format_named
from larda.importers.gather import gather
from larda.importers.model import Topology
from larda.importers.notes import Notes, counted
from larda.importers.tidy import tidied
from larda.importers.traffic import Traffic, traffic_of
from larda.importers.write import CONFIG_FILE, check_free, data_files, write_files


@dataclass(frozen=True)
class Imported:
    config: Path
    format_name: str
    summary: str
    assumptions: tuple[str, ...]
    next_command: str
    """A command line; or, if the folder cannot be planned yet, a sentence that starts with "First add"."""


def import_files(sources: Sequence[Path], folder: Path, format_name: str | None = None) -> Imported:
    """Write a config folder from a network file, its traffic files, or folders of them.

    Bad input raises `InputError` before anything is written, and no existing file is ever replaced.
    """
    stated = format_named(format_name) if format_name else None
    notes = Notes()
    try:
        check_free(folder)
        gathered = gather(sources, stated, notes)
    except OSError as error:
        raise InputError(f"{error.filename}: cannot be read ({error.strerror}). Check the path.") from None
    topology = tidied(gathered.topology, notes)
    traffic = traffic_of(gathered.matrices, topology, notes)
    if len(topology.classes) == 1:
        notes.add("All traffic is in one class, CT0.")
    config = folder / CONFIG_FILE
    command = next_command(config, topology, traffic, notes)
    summary, assumptions = _summary(topology, traffic), notes.sentences()
    origin = printable(f"Imported from {topology.path.name} ({gathered.format.name}): {summary}.")
    text = config_text(topology, traffic, origin, assumptions)
    # The config comes last, so a folder that has one is whole.
    write_files(folder, data_files(topology, traffic) | {CONFIG_FILE: text.encode()})
    return Imported(config, gathered.format.name, summary, assumptions, command)


def _summary(topology: Topology, traffic: Traffic) -> str:
    amount = counted(len(traffic.mbps), "sample" if traffic.times else "demand")
    if traffic.times:
        amount += f" from {traffic.times[0]:%Y-%m-%d %H:%M} to {traffic.times[-1]:%Y-%m-%d %H:%M} UTC"
    return f"{counted(len(topology.nodes), 'node')}, {counted(len(topology.links), 'link')}, {amount}"

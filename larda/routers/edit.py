"""One router's part of a change. A full config is the change from nothing."""

from dataclasses import dataclass, field

from larda.config.classes import TeClass
from larda.routers.state import Interface, Lsp, Path


@dataclass
class Edit:
    """Pairs are (before, after), with None for what does not exist."""

    interfaces: list[tuple[Interface | None, Interface | None]] = field(default_factory=list)
    new_paths: list[Path] = field(default_factory=list)
    lsps: list[tuple[Lsp | None, Lsp | None]] = field(default_factory=list)
    old_paths: list[Path] = field(default_factory=list)
    is_first: bool = False
    """Whether the router has nothing of the plan yet, and so needs the lines that stand once."""
    map_change: tuple[list[TeClass], list[TeClass]] | None = None
    """Before and after, if this edit changes the TE-class map. It then changes nothing else."""
    replaced: list[Lsp] = field(default_factory=list)
    """Existing LSPs to remove. No edit can bring them back."""

    def undone(self) -> "Edit":
        interfaces = [(after, before) for before, after in self.interfaces]
        lsps = [(after, before) for before, after in self.lsps]
        map_change = self.map_change and self.map_change[::-1]
        return Edit(interfaces, self.old_paths, lsps, self.new_paths, map_change=map_change)


def from_nothing(interfaces: list[Interface], lsps: list[Lsp]) -> Edit:
    paths = list({path.name: path for lsp in lsps for path in (lsp.primary, lsp.backup) if path}.values())
    return Edit([(None, interface) for interface in interfaces], paths, [(None, lsp) for lsp in lsps], is_first=True)

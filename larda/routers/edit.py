"""One router's part of a change. A full config is the change from nothing."""

from dataclasses import dataclass, field

from larda.config.classes import TeClass
from larda.routers.bundles import Bundle, Bundles
from larda.routers.options import NO_OPTIONS, RouterOptions
from larda.routers.parts import Interface, Lsp, Path
from larda.routers.state import RouterView


@dataclass
class Edit:
    """Pairs are (before, after), with None for what does not exist."""

    interfaces: list[tuple[Interface | None, Interface | None]] = field(default_factory=list)
    new_paths: list[Path] = field(default_factory=list)
    lsps: list[tuple[Lsp | None, Lsp | None]] = field(default_factory=list)
    old_paths: list[Path] = field(default_factory=list)
    is_first: bool = False
    """Whether the router has nothing of the plan yet."""
    map_change: tuple[list[TeClass], list[TeClass]] | None = None
    """Before and after, if this edit changes the TE-class map. It then changes nothing else."""
    replaced: list[Lsp] = field(default_factory=list)
    """Existing LSPs to remove. No edit can bring them back."""
    old_options: RouterOptions = NO_OPTIONS
    options: RouterOptions = NO_OPTIONS
    """Both are left at their default unless they differ."""
    bundles: list[tuple[Bundle | None, Bundle | None]] = field(default_factory=list)

    def undone(self) -> "Edit":
        return Edit(
            [(after, before) for before, after in self.interfaces],
            self.old_paths,
            [(after, before) for before, after in self.lsps],
            self.new_paths,
            map_change=self.map_change and self.map_change[::-1],
            old_options=self.options,
            options=self.old_options,
            bundles=[(after, before) for before, after in self.bundles],
        )


Edits = dict[str, Edit]
"""By router."""


def from_nothing(state: RouterView, router: str, examples: list[Lsp] | None = None) -> Edit:
    """Return a router's full config. `examples` stand in for its LSPs, unless bundles are made of those."""
    has_bundles = state.setup.bundle_tunnels and state.routers[router].platform == "iosxe"
    lsps = state.lsps(state.rows_of[router]) if examples is None or has_bundles else examples
    edit = Edit(
        [(None, interface) for interface in state.interfaces[router]],
        list({path.name: path for lsp in lsps for path in (lsp.primary, lsp.backup) if path}.values()),
        [(None, lsp) for lsp in lsps],
        is_first=True,
        options=state.router_options(router),
    )
    if has_bundles:
        edit.bundles = Bundles(state.setup.bundle_tunnels).change(edit.lsps)
    return edit

"""What a rollout puts in order: each LSP's change, and the waves that they go in."""

from dataclasses import dataclass, field, replace

from larda.routers.parts import Lsp

GONE = -1
"""In place of a direction that today's network lacks."""


@dataclass(frozen=True, slots=True)
class Placement:
    """An LSP, or none, with its paths in today's directions."""

    lsp: Lsp | None
    primary: list[int]
    backup: list[int]
    standby_reserves: bool = False

    @property
    def kbps(self) -> int:
        return self.lsp.bandwidth_kbps if self.lsp else 0

    @property
    def reserved_directions(self) -> list[int]:
        return [direction for direction in self.primary + self.backup * self.standby_reserves if direction != GONE]

    def at_most(self, kbps: int) -> "Placement":
        return replace(self, lsp=self.lsp._replace(bandwidth_kbps=kbps)) if self.lsp and kbps < self.kbps else self

    def with_backup_of(self, other: "Placement") -> "Placement":
        lsp = self.lsp and other.lsp and self.lsp._replace(backup=other.lsp.backup, is_standby=other.lsp.is_standby)
        return Placement(lsp, self.primary, other.backup, other.standby_reserves)


ABSENT = Placement(None, [], [])


@dataclass(eq=False)
class Move:
    """One LSP's change from what the routers hold to what the plan wants."""

    now: Placement
    goal: Placement
    ct: int
    deployed_row: int | None = None
    """In the table of the deployed LSPs."""
    may_park: bool = True
    after: list["Move"] = field(default_factory=list)
    """The moves whose LSPs must be up first."""
    is_succeeded: bool = True
    """Of an existing LSP that is replaced: whether the plan has any LSP for its pair."""

    @property
    def is_ready(self) -> bool:
        return all(move.now.lsp for move in self.after)

    @property
    def is_done(self) -> bool:
        return self.now.lsp == self.goal.lsp


@dataclass
class Wave:
    title: str
    changes: list[tuple[Lsp | None, Lsp | None]] = field(default_factory=list)
    disrupted: list[str] = field(default_factory=list)
    lapses: list[str] = field(default_factory=list)
    """The failures that are survived before the rollout and after it, but not throughout this wave."""

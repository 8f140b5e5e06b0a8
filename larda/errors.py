"""The ways in which a run ends without a plan."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches

MAX_FAULTS_SHOWN = 20


class LardaError(Exception):
    """A failure whose message is written for the user, so it needs no traceback."""


class InputError(LardaError):
    """A file or an argument is wrong. The message names the place, the value and the remedy."""


class DamagedPlanError(InputError):
    """A stored plan has changed, or lost a file, since it was written."""


class StorageError(LardaError):
    """A disk or an object store failed. Trying again may help."""


class SolverGaveUpError(LardaError):
    """The solver found neither a plan nor a proof that the demand does not fit."""


class InvalidPlanError(LardaError):
    """A plan failed validation, and was not written."""


def listed(faults: Sequence[str]) -> str:
    """Join faults into one message that still fits a screen."""
    hidden = len(faults) - MAX_FAULTS_SHOWN
    return "\n".join([*faults[:MAX_FAULTS_SHOWN], *([f"... and {hidden:,} more"] if hidden > 0 else [])])


def some(names: Sequence[str], most: int = 5) -> str:
    """Join the first few names, and count the rest."""
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """Return a sentence, with a leading space, that offers the nearest known word; or nothing if none is near."""
    by_folded = {name.casefold(): name for name in known}
    near = get_close_matches(word.casefold(), by_folded, n=1)
    return f" Did you mean {by_folded[near[0]]!r}?" if near else ""

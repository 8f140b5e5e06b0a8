"""Make names that larda's files can hold, and that a spreadsheet shows as text."""

from collections.abc import Sequence

from larda.importers.fields import printable
from larda.importers.notes import Notes

_MOST_NAME_LENGTH = 200
_FORMULA_STARTS = tuple("=+-@")


def safe_name(name: str, notes: Notes, *, one_word: bool = False) -> str:
    """larda's reader would keep a guarding apostrophe as part of the name, so the guard is an underscore."""
    safe = printable(name[:_MOST_NAME_LENGTH])
    if one_word:
        safe = safe.replace(" ", "_")
    if not safe or safe.startswith(_FORMULA_STARTS):
        safe = f"_{safe}"
    if safe != name:
        notes.about(
            name,
            "Names are made safe: control characters go, a link's or an SRLG's spaces become '_', "
            f"a leading = + - or @ gets '_' before it, and the length is cut to {_MOST_NAME_LENGTH}.",
        )
    return safe


def distinct_names(names: Sequence[str], what: str, notes: Notes, *, one_word: bool = False) -> list[str]:
    """The first holder of a name keeps it. Letter case does not tell names apart."""
    safe = [safe_name(name, notes, one_word=one_word) for name in names]
    taken = {name.casefold() for name in safe}
    last_number: dict[str, int] = {}
    for index, name in enumerate(safe):
        folded = name.casefold()
        if folded not in last_number:
            last_number[folded] = 1
            continue
        while safe[index].casefold() in taken:
            last_number[folded] += 1
            safe[index] = f"{name}_{last_number[folded]}"
        taken.add(safe[index].casefold())
        notes.about(safe[index], f"{what} that share a name stay apart, and the later ones get a number.")
    return safe

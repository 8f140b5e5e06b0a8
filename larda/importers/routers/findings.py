"""What an import of routers must tell: in short on the terminal and in the config, and in full in a file."""

from collections import defaultdict
from pathlib import Path

from larda.importers.notes import Notes
from larda.importers.parsing.fields import printable
from larda.routers.saved.syntax.statements import Doubt

FINDINGS_FILE = "import-notes.txt"
_MAX_FILE_NAME_SHOWN = 44


class Findings(Notes):
    def __init__(self) -> None:
        super().__init__()
        self._things: defaultdict[str, list[str]] = defaultdict(list)
        self.doubted_files: set[Path] = set()

    def add(self, sentence: str) -> None:
        super().add(sentence)
        self._things.setdefault(sentence, [])

    def about(self, thing: str, sentence: str) -> None:
        super().about(thing, sentence)
        self._things[sentence].append(thing)

    def doubt(self, doubt: Doubt, *, is_harmless: bool = False) -> None:
        """One that is harmless hides no load and no limit."""
        if not is_harmless:
            self.doubted_files.add(doubt.place.path)
        sentence = f"{doubt.text[0].upper()}{doubt.text[1:]}."
        super().about(f"{doubt.place.path.name[-_MAX_FILE_NAME_SHOWN:]}, line {doubt.place.line}", sentence)
        self._things[sentence].append(str(doubt.place))

    def in_full(self) -> str:
        paragraphs = ("\n  ".join(map(printable, [sentence, *things])) for sentence, things in self._things.items())
        return "\n\n".join(paragraphs) + "\n"

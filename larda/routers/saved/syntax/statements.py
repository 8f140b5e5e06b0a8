"""A config as flat statements: each has all its words from the top of the hierarchy down."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable
from functools import cached_property
from pathlib import Path
from typing import Literal, NamedTuple

from larda.config.limits import MAX_NESTING
from larda.errors import InputError

Words = tuple[str, ...]
Action = Literal["set", "delete", "deactivate", "activate"]
MAX_STATEMENT_WORDS = 256
# Stands for the name that a block lacks, so that nothing in it is taken for its parent's.
NAMELESS = "\0"
# Any other word may be a password that damage has moved, so no message repeats it.
_HARMLESS = re.compile(r"[0-9]{1,3}(\.[0-9]{0,3}){2,5}(/[0-9]{1,3})?")


class Place(NamedTuple):
    path: Path
    line: int

    def __str__(self) -> str:
        return f"{self.path}, line {self.line}"


class Doubt(NamedTuple):
    """Something that was not understood, or that larda cannot represent. The text quotes no free text of the file."""

    place: Place
    text: str


class Statement(NamedTuple):
    words: Words
    place: Place
    action: Action = "set"


def check_depth(depth: int, place: Place) -> None:
    if depth > MAX_NESTING:
        raise InputError(f"{place}: is nested more than {MAX_NESTING} deep, which no router writes. Save it again.")


def in_force(statements: list[Statement]) -> list[Statement]:
    """Return what is left once each deletion has removed the earlier statements beneath it, less the inactive ones."""
    deleted: set[Words] = set()
    is_active: dict[Words, bool] = {}
    left = []
    for statement in reversed(statements):
        if deleted and _is_beneath(statement.words, deleted):
            continue
        if statement.action == "set":
            left.append(statement)
        elif statement.action == "delete":
            deleted.add(statement.words)
        else:
            is_active.setdefault(statement.words, statement.action == "activate")
    inactive = {words for words, active in is_active.items() if not active}
    return [statement for statement in reversed(left) if not (inactive and _is_beneath(statement.words, inactive))]


def _is_beneath(words: Words, prefixes: set[Words]) -> bool:
    return any(words[:length] in prefixes for length in range(1, len(words) + 1))


class Block:
    """The statements beneath some words, without those words. Of two values for one key, the later holds."""

    def __init__(self, statements: list[Statement], doubts: list[Doubt]) -> None:
        self.statements = statements
        self.doubts = doubts

    def __bool__(self) -> bool:
        return bool(self.statements)

    def __add__(self, later: "Block") -> "Block":
        return Block(self.statements + later.statements, self.doubts)

    @property
    def place(self) -> Place:
        return self.statements[-1].place

    @property
    def opening(self) -> Place:
        """Return the line that opens the block, or else its last. What a group gives it comes before either."""
        return next((own.place for own in reversed(self.statements) if not own.words), self.place)

    @cached_property
    def children(self) -> dict[str, "Block"]:
        grouped = defaultdict(list)
        for words, place, _ in self.statements:
            if words:
                grouped[words[0]].append(Statement(words[1:], place))
        return {word: Block(statements, self.doubts) for word, statements in grouped.items()}

    def at(self, keys: str) -> "Block":
        """Go down by keywords that are split by spaces."""
        block = self
        for key in keys.split():
            block = block.named(key)
        return block

    def named(self, name: str) -> "Block":
        return self.children.get(name) or Block([], self.doubts)

    def each(self, keys: str) -> dict[str, "Block"]:
        return self.at(keys).children

    def lines(self) -> list["Block"]:
        """Return a block for each statement that has words left, in order."""
        return [Block([statement], self.doubts) for statement in self.statements if statement.words]

    def words(self, keys: str = "") -> Words:
        return next((own.words for own in reversed(self.at(keys).statements) if own.words), ())

    def word(self, keys: str = "") -> str:
        return next(iter(self.words(keys)), "")

    def after(self, key: str) -> "Block":
        """Return what follows a keyword, wherever in a statement it stands."""
        found = (own for own in self.statements if key in own.words)
        return Block([own._replace(words=own.words[own.words.index(key) + 1 :]) for own in found], self.doubts)

    def number(self, keys: str = "", most: int = 10**13, position: int = 0) -> int | None:
        """Return a whole number, in decimal or hexadecimal. One that is malformed or too large becomes a doubt."""
        words = self.words(keys)
        if len(words) <= position:
            return None
        text = words[position]
        if re.fullmatch(r"[0-9]{1,15}|0[xX][0-9a-fA-F]{1,64}", text):
            value = int(text, 16 if "x" in text.lower() else 10)
            if value <= most:
                return value
        self.at(keys).doubt_value(f"{keys or 'a value'} is not a whole number in its range", text)
        return None

    def with_leaves_apart(self, keys: Collection[str]) -> "Block":
        """Split lines that set several keys of one value each."""
        statements = []
        for words, place, _ in self.statements:
            while len(words) > 2 and words[0] in keys:
                statements.append(Statement(words[:2], place))
                words = words[2:]
            statements.append(Statement(words, place))
        return Block(statements, self.doubts)

    def split_after(self, leaves: Collection[str], keywords: Collection[str]) -> "Block":
        """Split typed lines where a leaf, with however many values, is followed by another keyword."""
        statements = []
        for words, place, _ in self.statements:
            while words and words[0] in leaves:
                first = 2 if words[0] == "description" else 1
                if (end := next((at for at in range(first, len(words)) if words[at] in keywords), None)) is None:
                    break
                statements.append(Statement(words[:end], place))
                words = words[end:]
            statements.append(Statement(words, place))
        return Block(statements, self.doubts)

    def doubt(self, text: str) -> None:
        """Record a doubt, if the block has any statement."""
        if self:
            self.doubts.append(Doubt(self.place, text))

    def doubt_value(self, fault: str, value: str) -> None:
        self.doubt(f"{fault}{f' ({value})' if _HARMLESS.fullmatch(value) else ''}, and is ignored")

    def doubt_all_but(self, known: Iterable[str], what: str) -> None:
        for keyword in sorted(self.children.keys() - set(known)):
            self.children[keyword].doubt(f"a statement of {what} is not understood, and is ignored")

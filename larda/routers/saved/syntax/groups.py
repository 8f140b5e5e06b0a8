"""Inheritance from configuration groups, which Junos, IOS XR and the MD-CLI have in much the same form."""

import fnmatch
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache

from larda.errors import InputError
from larda.routers.saved.syntax.statements import Block, Statement, Words

MAX_INHERITANCE_STEPS = 2_000_000
_MAX_REPEATS = 4
_MAX_NAME_LENGTH = 80


@dataclass(frozen=True)
class GroupSyntax:
    defined_under: str
    apply: str
    exclude: str
    wildcard: re.Pattern[str]
    """Matches a word that is a pattern, and captures the pattern."""
    as_regex: Callable[[str], str] = str


JUNOS_GROUPS = GroupSyntax("groups", "apply-groups", "apply-groups-except", re.compile("<(.*)>"), fnmatch.translate)
MD_CLI_GROUPS = GroupSyntax("groups group", "apply-groups", "apply-groups-exclude", re.compile("<(.*)>"))
XR_GROUPS = GroupSyntax("group", "apply-group", "exclude-group", re.compile("'(.*)'"))


def with_groups_applied(config: Block, syntax: GroupSyntax) -> Block:
    """Put inherited statements first, the weakest at the front, so that a later value wins as on the router."""
    root = syntax.defined_under.split()[0]
    own = Block([statement for statement in config.statements if statement.words[0] != root], config.doubts)
    groups = config.each(syntax.defined_under)
    applications = _mentions(own, syntax.apply)
    for (_, name), statement in applications.items():
        if name not in groups and name not in ("re0", "re1", "junos-defaults"):
            Block([statement], config.doubts).doubt("a group is applied that the file does not define")
    for group in groups.values():
        group.after(syntax.apply).doubt("a group that another group applies is not followed")
    # A group that is applied deeper is stronger, and so is the earlier in one list.
    weakest_first = sorted((key for key in reversed(applications) if key[1] in groups), key=lambda key: len(key[0]))
    if not weakest_first:
        return own
    inheritance = _Inheritance(syntax, set(_mentions(own, syntax.exclude)))
    ordered = {name: inheritance.in_order(group) for name, group in groups.items()}
    known = own
    # The second round lets patterns match what other groups have added.
    for _ in range(2):
        inherited = (new for at, name in weakest_first for new in inheritance.of(name, ordered[name], at, known))
        known = Block([*inherited, *own.statements], config.doubts)
    return known


def _mentions(config: Block, keyword: str) -> dict[tuple[Words, str], Statement]:
    """Return where the keyword names which group."""
    found = (own for own in config.statements if keyword in own.words and "description" not in own.words)
    places = ((own, own.words.index(keyword)) for own in found)
    return {(own.words[:at], name): own for own, at in places for name in own.words[at + 1 :]}


class _Inheritance:
    def __init__(self, syntax: GroupSyntax, exclusions: set[tuple[Words, str]]) -> None:
        self._syntax = syntax
        self._exclusions = exclusions
        self._steps = 0

    def in_order(self, group: Block) -> list[tuple[Statement, int]]:
        """Return the statements, each with the length up to its last pattern. The earlier pattern is the stronger."""
        ranks: dict[Words, int] = {(): 0}
        usable = []
        for statement in group.statements:
            patterns = {at: word for at, word in enumerate(statement.words) if self._syntax.wildcard.fullmatch(word)}
            if all(_compiled(word, self._syntax) for word in patterns.values()):
                length = max(patterns, default=-1) + 1
                ranks.setdefault(statement.words[:length], len(ranks))
                usable.append((statement, length))
            else:
                Block([statement], group.doubts).doubt("a group's pattern is malformed or too involved, and is ignored")
        return sorted(usable, key=lambda pair: -ranks[pair[0].words[: pair[1]]])

    def of(self, name: str, group: list[tuple[Statement, int]], at: Words, known: Block) -> Iterator[Statement]:
        for statement, length in group:
            self._count(1, statement)
            words = statement.words
            if len(words) <= len(at) or not all(map(self._matches, words, at)):
                continue
            found = [((), known)] if length > len(at) else [(at, known)]
            for position, word in enumerate(words[:length] if length > len(at) else ()):
                key = at[position] if position < len(at) else word
                found = [((*start, own), block.named(own)) for start, block in found for own in self._keys(key, block)]
                self._count(len(found), statement)
            for start, _ in found:
                full = (*start, *words[len(start) :])
                if not any((full[:end], name) in self._exclusions for end in range(len(at), len(full))):
                    yield Statement(full, statement.place)

    def _keys(self, word: str, block: Block) -> list[str]:
        if not self._syntax.wildcard.fullmatch(word):
            return [word]
        self._steps += len(block.children)
        keywords = (self._syntax.apply, self._syntax.exclude)
        return [key for key in block.children if key not in keywords and self._matches(word, key)]

    def _matches(self, word: str, key: str) -> bool:
        regex = _compiled(word, self._syntax)
        return word == key or bool(regex and len(key) <= _MAX_NAME_LENGTH and regex.fullmatch(key))

    def _count(self, steps: int, statement: Statement) -> None:
        self._steps += steps
        if self._steps > MAX_INHERITANCE_STEPS:
            raise InputError(
                f"{statement.place}: the groups take over {MAX_INHERITANCE_STEPS:,} steps to apply. Save the config "
                "with its inheritance shown."
            )


@lru_cache(maxsize=4096)
def _compiled(word: str, syntax: GroupSyntax) -> re.Pattern[str] | None:
    """Return None for a plain word, and for a pattern that is malformed or could take very long to match."""
    match = syntax.wildcard.fullmatch(word)
    if not match or len(re.findall("[*+{]", word)) > _MAX_REPEATS or re.search(r"\)[*+{]|\[\[|\(\?", word):
        return None
    try:
        return re.compile(syntax.as_regex(match[1]))
    except (re.error, OverflowError, RecursionError):
        return None

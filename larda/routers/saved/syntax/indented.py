"""Configs whose hierarchy is in their indentation: IOS XR, IOS XE, VRP, and the classic CLI of SR OS."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from larda.errors import InputError
from larda.routers.saved.syntax.statements import MAX_STATEMENT_WORDS, Place, Statement, Words, check_depth

_Line = tuple[int, Words, Place]
_WORD = re.compile(r'"([^"]*)"|(\S+)')
_BANNER = re.compile(r"(?:banner [\w-]+|header (?:login|shell) information) +(\^C|\S)(.*)")
_VRP_VIEWS = ("interface", "explicit-path", "te-class-mapping", "isis", "ospf", "bgp", "path-constraint")
_VRP_GLOBALS = (("sysname",), ("mpls", "lsr-id"), ("router", "id"))
_CLASSIC_STATES = {("shutdown",): ("admin-state", "disable"), ("no", "shutdown"): ("admin-state", "enable")}


def cisco_statements(text: str, path: Path) -> Iterator[Statement]:
    return _nested(_lines(text, path, "!"))


def classic_statements(text: str, path: Path) -> Iterator[Statement]:
    """Yield the statements under `configure`, without that word."""
    lines = (line for line in _lines(text, path, "#") if line[1][0] not in ("echo", "exit"))
    for statement in _nested((depth, _CLASSIC_STATES.get(words, words), place) for depth, words, place in lines):
        words = statement.words
        if words[0] == "configure" and len(words) > 1:
            yield statement._replace(words=words[1 : -1 if words[-1] == "create" else None])


def vrp_statements(text: str, path: Path) -> Iterator[Statement]:
    """Go by views, since VRP indents some top-level lines too. What the view `mpls` holds counts as top-level."""
    view: Words = ()
    follows_break = True
    for indent, words, place in _lines(text, path, None):
        if words[0].startswith("#"):
            follows_break = follows_break or not indent
            continue
        is_global = any(words[: len(start)] == start for start in _VRP_GLOBALS)
        opens_view = words == ("mpls",) or (words[0] in _VRP_VIEWS and words[1:2] not in (("enable",), ("cost",)))
        if not indent or is_global or (follows_break and opens_view):
            yield _statement((), words, place, "undo")
            view = () if is_global or words == ("mpls",) else _statement((), words, place, "undo").words
        else:
            yield _statement(view, words, place, "undo")
        follows_break = False


def _nested(lines: Iterable[_Line]) -> Iterator[Statement]:
    parents: list[tuple[int, Words]] = []
    for indent, words, place in lines:
        while parents and parents[-1][0] >= indent:
            parents.pop()
        statement = _statement(parents[-1][1] if parents else (), words, place, "no")
        parents.append((indent, statement.words))
        check_depth(len(parents), place)
        yield statement


def _statement(context: Words, words: Words, place: Place, negation: str) -> Statement:
    is_deletion = words[0] == negation and len(words) > 1
    words = words[is_deletion:]
    # "interface Tunnel 1" is typed with a space as often as without.
    if words[0] == "interface" and len(words) > 2 and words[2][:1].isdigit() and words[1][-1:].isalpha():
        words = (words[0], words[1] + words[2], *words[3:])
    return Statement((*context, *words)[:MAX_STATEMENT_WORDS], place, "delete" if is_deletion else "set")


def _lines(text: str, path: Path, comment: str | None) -> Iterator[_Line]:
    """Yield each line's indent, words and place, but nothing of a banner, whose text may look like statements."""
    banner: tuple[str, Place] | None = None
    for number, line in enumerate(text.split("\n"), 1):
        place = Place(path, number)
        if banner:
            banner = None if banner[0] in line else banner
        elif opening := _BANNER.match(line.lstrip()):
            banner = None if opening[1] in opening[2] else (opening[1], place)
        else:
            words = []
            for quoted, bare in _WORD.findall(line):
                if comment and bare.startswith(comment):
                    break
                words.append(quoted or bare)
            if words:
                yield len(line) - len(line.lstrip()), tuple(words), place
    if banner:
        raise InputError(f"{banner[1]}: this banner never ends, so the file is cut off. Save it again.")

"""Configs in braces, and their flat form: Junos with its `set` lines, and the MD-CLI of SR OS."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import cast

from larda.errors import InputError
from larda.routers.saved.syntax.statements import (
    MAX_STATEMENT_WORDS,
    Action,
    Doubt,
    Place,
    Statement,
    Words,
    check_depth,
)

_TOKEN = re.compile(
    r"""(?P<mark>[\n;{}\[\]])
      | (?P<comment>\#[^\n]*|/\*.*?(?:\*/|\Z))
      | (?P<quoted>"(?:[^"\\\n]|\\[^\n])*+"|"[^"]*+"(?=[ \t]*[;\n]))
      | (?P<unclosed>"[^\n]*)
      | (?P<word><[^\s<>]*+>|[^\s;{}\[\]"]+)""",
    re.VERBOSE | re.DOTALL,
)
_VERBS = ("set", "delete", "deactivate", "activate")
_HARMLESS_COMMANDS = ("commit", "configure", "edit-config", "exit", "quit", "top", "protect", "unprotect", "annotate")
_TAGS = ("inactive:", "replace:", "delete:", "protect:", "active:")
# Stands for the name that a block lacks, so that nothing in it is taken for its parent's.
_NAMELESS = "\0"


def junos_statements(text: str, path: Path, doubts: list[Doubt]) -> Iterator[Statement]:
    for context, words, items, ending, place in _phrases(text, path, doubts):
        is_command = not context and bool(words) and ending != "{"
        if is_command and words[0] in _VERBS and len(words) > 1:
            yield from _statements(words[1:], items, place, cast(Action, words[0]))
        elif is_command and words[0] in _HARMLESS_COMMANDS:
            continue
        elif ending == "\n":
            doubts.append(Doubt(place, "the line is no statement, and is ignored"))
        else:
            full = tuple(word for word in (*context, *words) if word not in _TAGS)
            if "replace:" in words or "delete:" in words:
                yield Statement(full if ending == "{" or "delete:" in words else full[:-1] or full, place, "delete")
            if "delete:" not in words:
                yield from _statements(full, items, place, "deactivate" if "inactive:" in words else "set")


def md_cli_statements(text: str, path: Path, doubts: list[Doubt]) -> Iterator[Statement]:
    """Yield the statements under `configure`, without that word."""
    for context, words, items, _, place in _phrases(text, path, doubts):
        full = (*context, *words)
        is_deletion = "delete" in full and "description" not in full
        root, *rest = [word for word in full if not (is_deletion and word == "delete")] or [""]
        if root.lstrip("/") == "configure" and rest:
            yield from _statements(tuple(rest), items, place, "delete" if is_deletion else "set")


def _statements(words: Words, items: list[str], place: Place, action: Action) -> list[Statement]:
    return [Statement((*words, item), place, action) for item in items] or [Statement(words, place, action)]


def _phrases(text: str, path: Path, doubts: list[Doubt]) -> Iterator[tuple[Words, Words, list[str], str, Place]]:
    """Yield the words of the open blocks, a statement's own, those of its list, its last mark, and its place."""
    blocks: list[tuple[Words, int]] = [((), 0)]
    words: list[str] = []
    items: list[str] = []
    in_list = False
    line = first_line = 1
    for match in _TOKEN.finditer(text + "\n"):
        token = match[0]
        if match.lastgroup == "word" or match.lastgroup == "quoted":
            first_line = first_line if words else line
            (items if in_list else words).append(token[1:-1] if match.lastgroup == "quoted" else token)
        elif match.lastgroup == "unclosed":
            doubts.append(Doubt(Place(path, line), "a quote is not closed, so the rest of the line is ignored"))
        elif token in "[]":
            in_list = token == "["
        elif match.lastgroup == "mark" and not (in_list and token == "\n"):
            context = blocks[-1][0]
            place = Place(path, first_line if words else line)
            if len(context) + len(words) > MAX_STATEMENT_WORDS:
                doubts.append(Doubt(place, f"a statement has over {MAX_STATEMENT_WORDS} words, and is ignored"))
                words = []
            elif token == "{" and not words:
                doubts.append(Doubt(place, "a block has no name, and is ignored"))
            if words:
                yield context, tuple(words), items, token, place
            if token == "{":
                check_depth(len(blocks), place)
                blocks.append(((*context, *(words or [_NAMELESS])), place.line))
            elif token == "}":
                if len(blocks) == 1:
                    raise InputError(f"{place}: this brace closes no block, so lines are missing. Save it again.")
                blocks.pop()
            words, items, in_list = [], [], False
        if "\n" in token:
            line += token.count("\n")
    if len(blocks) > 1 or in_list:
        place = Place(path, first_line if in_list else blocks[-1][1])
        raise InputError(f"{place}: what opens here is never closed, so the file is cut off. Save it again.")

"""The formats, and how each is told by its content."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from larda.errors import InputError, did_you_mean
from larda.importers.formats import pyntm, repetita, sndlib, topology_zoo, totem, wae
from larda.importers.model import Content, Matrix
from larda.importers.notes import Notes
from larda.importers.parsing.fields import head_of


@dataclass(frozen=True)
class Format:
    name: str
    read: Callable[[Path, Notes], Content]
    xml_roots: tuple[str, ...] = ()
    text_mark: str | None = None
    """A pattern for the start of some early line."""
    networks_beside: Callable[[Matrix], list[Path]] | None = None


SNDLIB = Format("sndlib", sndlib.read, ("network",), r"\?SNDlib native format|NODES[ \t]*\(")
_FORMATS = (
    SNDLIB,
    Format("topology-zoo", topology_zoo.read, ("graphml",), r"graph\s*\["),
    Format("repetita", repetita.read, (), r"(NODES|DEMANDS)[ \t]+[0-9]+[ \t]*$", repetita.networks_beside),
    Format("totem", totem.read, ("domain", "TrafficMatrixFile"), None, totem.networks_beside),
    Format("pyntm", pyntm.read, (), r"INTERFACES_TABLE[ \t]*$"),
    Format("wae", wae.read, (), r"<(Network|Nodes|Circuits)>[ \t]*$"),
)
FORMATS = {known.name: known for known in _FORMATS}
ROUTERS = "routers"
"""Saved router configs are read as a whole folder, by `larda.importers.routers`."""
_XML_COMMENT = re.compile(r"<!--.*?(-->|\Z)", re.DOTALL)
_XML_TAG = re.compile(r"<(?:\w+:)?(\w+)")


def format_named(name: str) -> Format:
    if name.casefold() not in FORMATS:
        known = [*FORMATS, ROUTERS]
        raise InputError(f"{name!r} is not a format. Choose from {', '.join(known)}.{did_you_mean(name, known)}")
    return FORMATS[name.casefold()]


def format_of(path: Path) -> Format | None:
    """Tell a file's format by its XML root, or else by an early line."""
    head = head_of(path).lstrip()
    root = _XML_TAG.search(_XML_COMMENT.sub("", head)) if head.startswith("<") else None
    by_root = (known for known in _FORMATS if root and root[1] in known.xml_roots)
    by_mark = (known for known in _FORMATS if known.text_mark and re.search(f"(?m)^[ \t]*(?:{known.text_mark})", head))
    return next(by_root, None) or next(by_mark, None)

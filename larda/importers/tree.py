"""A tree of tagged values that remembers their lines. XML, GML and SNDlib's native format all become one."""

from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

from larda.importers.fields import Field, Place
from larda.limits import MOST_LINKS, MOST_NESTING, MOST_NODES

# A link may be written once for each direction, and TOTEM writes each of those twice.
_LIMITS = {"node": (MOST_NODES, 1, "nodes"), "edge": (MOST_LINKS, 2, "links"), "link": (MOST_LINKS, 4, "links")}


@dataclass(slots=True)
class Element:
    place: Place
    tag: str
    attributes: dict[str, str]
    text: str = ""
    children: list["Element"] = field(default_factory=list)

    def all(self, *tags: str) -> list["Element"]:
        """Return the elements at the end of a path of tags."""
        found = [self]
        for tag in tags:
            found = [child for parent in found for child in parent.children if child.tag == tag]
        return found

    def one(self, *tags: str) -> "Element":
        """Return the only element at the end of a path of tags, or an empty one if there is none."""
        found = self.all(*tags)
        if len(found) > 1:
            raise found[1].place.fault(f"{tags[-1]} appears twice in one {self.tag}. Keep one.")
        return found[0] if found else Element(self.place, tags[-1], {})

    def value(self, *tags: str) -> Field:
        element = self.one(*tags)
        return Field(element.place, element.tag, element.text)

    def attribute(self, name: str) -> Field:
        return Field(self.place, f"the {name} of {self.tag}", self.attributes.get(name, "").strip())


class TreeBuilder:
    """Stops at the first element past a limit, so that a huge file is refused before it fills the memory."""

    def __init__(self, path: Path) -> None:
        self.root = Element(Place(path, 1), "file", {})
        self._open = [self.root]
        self._counts: Counter[str] = Counter()

    @property
    def depth(self) -> int:
        return len(self._open) - 1

    def leaf(self, line: int, tag: str, text: str, attributes: dict[str, str] | None = None) -> Element:
        element = Element(Place(self.root.place.path, line), tag, attributes or {}, text)
        if tag in _LIMITS:
            most, elements_each, what = _LIMITS[tag]
            self._counts[tag] += 1
            if self._counts[tag] > most * elements_each:
                raise element.place.fault(f"has more than {most:,} {what}, the limit. Plan the network in parts.")
        self._open[-1].children.append(element)
        return element

    def open(self, line: int, tag: str, attributes: dict[str, str] | None = None) -> None:
        self._open.append(self.leaf(line, tag, "", attributes))
        if self.depth > MOST_NESTING:
            raise self._open[-1].place.fault(f"is nested more than {MOST_NESTING} deep, the limit. Check the file.")

    def close(self) -> Element:
        return self._open.pop()

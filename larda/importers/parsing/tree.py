"""A tree of tagged values that remembers their lines. XML, GML and SNDlib's native format all become one."""

import html
import re
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from xml.parsers import expat

from larda.config.limits import MAX_LINKS, MAX_NESTING, MAX_NODES
from larda.config.text import read_text
from larda.importers.parsing.fields import Field, Place, shown

# A link may be written once for each direction, and TOTEM writes each of those twice.
_LIMITS = {"node": (MAX_NODES, 1, "nodes"), "edge": (MAX_LINKS, 2, "links"), "link": (MAX_LINKS, 4, "links")}
_GML_TOKEN = re.compile(r'"[^"]*"|#.*|[^\s\[\]"]+|\S|\n')
_GML_KEY = re.compile(r"[A-Za-z_]\w*")
_GML_ESCAPE = re.compile(r"&#?\w{1,10};")


@dataclass(slots=True)
class Element:
    place: Place
    tag: str
    text: str = ""
    children: list["Element"] = field(default_factory=list)
    attributes: dict[str, str] = field(default_factory=dict)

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
        return found[0] if found else Element(self.place, tags[-1])

    def value(self, *tags: str) -> Field:
        element = self.one(*tags)
        return Field(element.place, element.tag, element.text)

    def attribute(self, name: str) -> Field:
        return Field(self.place, f"the {name} of {self.tag}", self.attributes.get(name, "").strip())


class TreeBuilder:
    """A growing tree that refuses the first element past a limit, before a huge file can fill the memory."""

    def __init__(self, path: Path) -> None:
        self.root = Element(Place(path, 1), "file")
        self._open = [self.root]
        self._counts: Counter[str] = Counter()

    @property
    def depth(self) -> int:
        return len(self._open) - 1

    def add(self, element: Element) -> None:
        if element.tag in _LIMITS:
            limit, elements_each, what = _LIMITS[element.tag]
            self._counts[element.tag] += 1
            if self._counts[element.tag] > limit * elements_each:
                raise element.place.fault(f"has more than {limit:,} {what}, the limit. Plan the network in parts.")
        self._open[-1].children.append(element)

    def open(self, element: Element) -> None:
        self.add(element)
        self._open.append(element)
        if self.depth > MAX_NESTING:
            raise element.place.fault(f"is nested more than {MAX_NESTING} deep, the limit. Check the file.")

    def close(self) -> Element:
        return self._open.pop()


def read_xml(path: Path, *root_tags: str) -> Element:
    """Return the root, one of `root_tags`. Tags lose their prefix, and no entity is expanded or fetched."""
    builder = TreeBuilder(path)
    parser = expat.ParserCreate()
    parser.buffer_text = True
    texts: list[list[str]] = [[]]

    def start(tag: str, attributes: dict[str, str]) -> None:
        builder.open(Element(Place(path, parser.CurrentLineNumber), tag.rpartition(":")[2], attributes=attributes))
        texts.append([])

    def end(_tag: str) -> None:
        builder.close().text = "".join(texts.pop()).strip()

    def refuse_entity(name: str, *_details: object) -> None:
        raise Place(path, parser.CurrentLineNumber).fault(
            f"the XML entity {shown(name)} is not expanded. Write its text in its place, and remove the DOCTYPE."
        )

    parser.StartElementHandler = start
    parser.EndElementHandler = end
    parser.CharacterDataHandler = lambda text: texts[-1].append(text)
    parser.EntityDeclHandler = refuse_entity
    parser.SkippedEntityHandler = refuse_entity
    try:
        parser.Parse(path.read_bytes(), True)
    except expat.ExpatError as error:
        raise Place(path, error.lineno).fault(
            f"not valid XML ({expat.ErrorString(error.code)}). Correct it, or export the file again."
        ) from None
    except (LookupError, ValueError) as error:
        raise Place(path, 1).fault(f"its encoding cannot be read ({error}). Save the file as UTF-8.") from None
    root = builder.root.children[0]
    if root.tag not in root_tags:
        raise root.place.fault(f"the root element is {shown(root.tag)}, not {' or '.join(root_tags)}. Check --format.")
    return root


def read_gml(path: Path) -> Element:
    """Return the file's tree. networkx's reader refuses the Zoo's unmarked parallel links, and reads 1e+09 as 1."""
    builder = TreeBuilder(path)
    line = 1
    key = ""
    for match in _GML_TOKEN.finditer(read_text(path)):
        token = match[0]
        if token[0] in "#\n":
            pass
        elif token == '"':
            raise Place(path, line).fault("a quoted text never ends. Close its quote.")
        elif key and token == "[":
            builder.open(Element(Place(path, line), key))
            key = ""
        elif key and token != "]":
            text = _GML_ESCAPE.sub(lambda escape: html.unescape(escape[0]), token.strip('"'))
            builder.add(Element(Place(path, line), key, text.strip()))
            key = ""
        elif not key and token == "]" and builder.depth:
            builder.close()
        elif not key and _GML_KEY.fullmatch(token):
            key = token
        else:
            expected = f"the value of {shown(key)}" if key else "a key"
            raise Place(path, line).fault(f"{shown(token)} stands where {expected} belongs. Correct the line.")
        line += token.count("\n")
    if key or builder.depth:
        raise Place(path, line).fault("the file ends inside a list, so it may be cut short. Copy it again.")
    return builder.root

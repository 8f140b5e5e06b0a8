"""Read SNDlib's native format into the tree of its XML format, so that one reader serves both."""

import re
from collections.abc import Iterator
from pathlib import Path

from larda.config.text import read_text
from larda.importers.parsing.fields import Place, shown
from larda.importers.parsing.tree import Element, TreeBuilder

_Line = tuple[Place, list[str]]
_TOKEN = re.compile(r"#.*|[()=]|[^\s()=]+")
_SHAPES = {
    "META": "name = value",
    "NODES": "id ( longitude latitude )",
    "LINKS": "id ( source target ) capacity capacity_cost routing_cost setup_cost ( module_capacity module_cost ... )",
    "DEMANDS": "id ( source target ) routing_unit value max_path_length",
    "ADMISSIBLE_PATHS": "demand_id ( path_id ( link_id ... ) ... )",
}
_TAGS = {"META": ["meta"], "NODES": ["networkStructure", "nodes"], "LINKS": ["networkStructure", "links"]}


def read_native(path: Path) -> Element:
    """Return a network element, or a model element whose children are the model's settings."""
    builder = TreeBuilder(path)
    lines = _lines(path)
    for place, tokens in lines:
        match tokens:
            case [name, "=", value] if name.endswith("_MODEL"):
                builder.root.tag = "model"
                builder.leaf(place.line, name, value)
            case [section, "(", ")"] if section in _SHAPES:
                pass
            case ["ADMISSIBLE_PATHS", "("]:
                _read_paths(builder.root, place, lines)
            case [section, "("] if section in _SHAPES:
                _read_section(builder, section, place, lines)
            case _:
                raise place.fault(
                    f"{shown(' '.join(tokens))} does not open a section. Write one of {', '.join(_SHAPES)}, then '('."
                )
    return builder.root


def _lines(path: Path) -> Iterator[_Line]:
    for number, line in enumerate(read_text(path).split("\n"), 1):
        tokens = [token for token in _TOKEN.findall(line) if token[0] != "#"]
        if tokens and not line.lstrip().startswith("?SNDlib"):
            yield Place(path, number), tokens


def _read_section(builder: TreeBuilder, section: str, start: Place, lines: Iterator[_Line]) -> None:
    for tag in _TAGS.get(section, ["demands"]):
        builder.open(start.line, tag)
    for place, tokens in lines:
        if tokens == [")"]:
            while builder.depth:
                builder.close()
            return
        _read_entry(builder, section, place, tokens)
    raise _unclosed(start, section)


def _read_entry(builder: TreeBuilder, section: str, place: Place, tokens: list[str]) -> None:
    def group(tag: str, **values: str) -> None:
        builder.open(place.line, tag)
        leaves(**values)
        builder.close()

    def leaves(**values: str) -> None:
        for tag, text in values.items():
            builder.leaf(place.line, tag, text)

    match section, tokens:
        case "META", [name, "=", *words]:
            builder.leaf(place.line, name, " ".join(words))
            return
        case "NODES", [name] | [name, "(", ")"]:
            builder.open(place.line, "node", {"id": name})
        case "NODES", [name, "(", x, y, ")"]:
            builder.open(place.line, "node", {"id": name})
            group("coordinates", x=x.removesuffix(","), y=y)
        case "LINKS", [name, "(", a, b, ")", capacity, cost, routing, setup, "(", *offer, ")"] if len(offer) % 2 == 0:
            builder.open(place.line, "link", {"id": name})
            leaves(source=a, target=b, routingCost=routing, setupCost=setup)
            group("preInstalledModule", capacity=capacity, cost=cost)
            builder.open(place.line, "additionalModules")
            for size, price in zip(offer[::2], offer[1::2], strict=True):
                group("addModule", capacity=size, cost=price)
            builder.close()
        case "DEMANDS", [name, "(", src, dst, ")", unit, value, hops]:
            builder.open(place.line, "demand", {"id": name})
            leaves(source=src, target=dst, routingUnit=unit, demandValue=value, maxPathLength=hops)
        case _:
            raise _misshapen(place, section, " ".join(tokens))
    builder.close()


def _read_paths(network: Element, start: Place, lines: Iterator[_Line]) -> None:
    """Hang each list of paths on its demand. Line breaks mean nothing in this section."""
    demands = {demand.attributes["id"]: demand for demand in network.all("demands", "demand")}
    opened: list[Element] = []
    name = ""
    for place, token in ((place, token) for place, tokens in lines for token in tokens):
        if token == ")" and not name:
            if not opened:
                return
            opened.pop()
        elif token == "(" and name:
            if not opened and name not in demands:
                raise place.fault(f"{shown(name)} has paths but is not a demand. Correct it, or remove its paths.")
            element = Element(place, "admissiblePath" if opened else "admissiblePaths", {})
            (opened[-1] if opened else demands[name]).children.append(element)
            opened.append(element)
            name = ""
        elif name or token == "(":
            raise _misshapen(place, "ADMISSIBLE_PATHS", token)
        elif len(opened) == 2:
            opened[-1].children.append(Element(place, "linkId", {}, token))
        else:
            name = token
    raise _unclosed(start, "ADMISSIBLE_PATHS")


def _misshapen(place: Place, section: str, text: str) -> Exception:
    return place.fault(f"{shown(text)} does not fit the section {section}. Write '{_SHAPES[section]}'.")


def _unclosed(place: Place, section: str) -> Exception:
    return place.fault(f"the section {section} never ends, so the file may be cut short. Close it with ')'.")

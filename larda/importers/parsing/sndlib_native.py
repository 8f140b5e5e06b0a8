"""Read SNDlib's native format into the tree of its XML format, so that one reader serves both."""

import re
from collections.abc import Iterator
from pathlib import Path

from larda.importers.parsing.fields import Place, lines_of, shown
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
                builder.add(Element(place, name, value))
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
    for place, line in lines_of(path):
        tokens = [token for token in _TOKEN.findall(line) if token[0] != "#"]
        if tokens and not line.lstrip().startswith("?SNDlib"):
            yield place, tokens


def _read_section(builder: TreeBuilder, section: str, start: Place, lines: Iterator[_Line]) -> None:
    for tag in _TAGS.get(section, ["demands"]):
        builder.open(Element(start, tag))
    for place, tokens in lines:
        if tokens == [")"]:
            while builder.depth:
                builder.close()
            return
        builder.add(_entry(section, place, tokens))
    raise _unclosed(start, section)


def _entry(section: str, place: Place, tokens: list[str]) -> Element:
    def element(tag: str, name: str = "", /, *children: Element, **values: str) -> Element:
        leaves = [Element(place, key, text) for key, text in values.items()]
        return Element(place, tag, children=[*children, *leaves], attributes={"id": name})

    match section, tokens:
        case "META", [name, "=", *words]:
            return Element(place, name, " ".join(words))
        case "NODES", [name] | [name, "(", ")"]:
            return element("node", name)
        case "NODES", [name, "(", x, y, ")"]:
            return element("node", name, element("coordinates", x=x.removesuffix(","), y=y))
        case "LINKS", [name, "(", a, b, ")", capacity, cost, routing, setup, "(", *rest, ")"] if len(rest) % 2 == 0:
            installed = element("preInstalledModule", capacity=capacity, cost=cost)
            modules = [element("addModule", capacity=rest[i], cost=rest[i + 1]) for i in range(0, len(rest), 2)]
            added = element("additionalModules", "", *modules)
            return element("link", name, installed, added, source=a, target=b, routingCost=routing, setupCost=setup)
        case "DEMANDS", [name, "(", src, dst, ")", unit, value, hops]:
            return element(
                "demand", name, source=src, target=dst, routingUnit=unit, demandValue=value, maxPathLength=hops
            )
    raise _misshapen(place, section, " ".join(tokens))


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
            element = Element(place, "admissiblePath" if opened else "admissiblePaths")
            (opened[-1] if opened else demands[name]).children.append(element)
            opened.append(element)
            name = ""
        elif name or token == "(":
            raise _misshapen(place, "ADMISSIBLE_PATHS", token)
        elif len(opened) == 2:
            opened[-1].children.append(Element(place, "linkId", token))
        else:
            name = token
    raise _unclosed(start, "ADMISSIBLE_PATHS")


def _misshapen(place: Place, section: str, text: str) -> Exception:
    return place.fault(f"{shown(text)} does not fit the section {section}. Write '{_SHAPES[section]}'.")


def _unclosed(place: Place, section: str) -> Exception:
    return place.fault(f"the section {section} never ends, so the file may be cut short. Close it with ')'.")

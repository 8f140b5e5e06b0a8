"""Read XML without expanding an entity or fetching anything."""

from pathlib import Path
from xml.parsers import expat

from larda.importers.fields import Place, shown
from larda.importers.tree import Element, TreeBuilder


def read_xml(path: Path, *root_tags: str) -> Element:
    """Return the root element, which must have one of `root_tags`. Tags lose their namespace prefix."""
    builder = TreeBuilder(path)
    parser = expat.ParserCreate()
    parser.buffer_text = True
    texts: list[list[str]] = [[]]

    def start(tag: str, attributes: dict[str, str]) -> None:
        builder.open(parser.CurrentLineNumber, tag.rpartition(":")[2], attributes)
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

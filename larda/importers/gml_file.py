"""Read GML. networkx's reader refuses the Zoo's unmarked parallel links, and reads 1e+09 as 1."""

import html
import re
from pathlib import Path

from larda.config.text import read_text
from larda.importers.fields import Place, shown
from larda.importers.tree import Element, TreeBuilder

_TOKEN = re.compile(r'"[^"]*"|#.*|[^\s\[\]"]+|\S|\n')
_KEY = re.compile(r"[A-Za-z_]\w*")
_ESCAPE = re.compile(r"&#?\w{1,10};")


def read_gml(path: Path) -> Element:
    builder = TreeBuilder(path)
    line, key = 1, ""
    for match in _TOKEN.finditer(read_text(path)):
        token = match[0]
        if token[0] in "#\n":
            pass
        elif token == '"':
            raise Place(path, line).fault("a quoted text never ends. Close its quote.")
        elif key and token == "[":
            builder.open(line, key)
            key = ""
        elif key and token != "]":
            builder.leaf(line, key, _ESCAPE.sub(lambda escape: html.unescape(escape[0]), token.strip('"')).strip())
            key = ""
        elif not key and token == "]" and builder.depth:
            builder.close()
        elif not key and _KEY.fullmatch(token):
            key = token
        else:
            expected = f"the value of {shown(key)}" if key else "a key"
            raise Place(path, line).fault(f"{shown(token)} stands where {expected} belongs. Correct the line.")
        line += token.count("\n")
    if key or builder.depth:
        raise Place(path, line).fault("the file ends inside a list, so it may be cut short. Copy it again.")
    return builder.root

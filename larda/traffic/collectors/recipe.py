"""Look at the start of the last file, and write the `traffic:` block for the collector that it is from."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import yaml

from larda.config.settings import Settings
from larda.config.traffic import Unit
from larda.errors import LardaError
from larda.network.header import column_key
from larda.network.model import Network
from larda.traffic.archive.files import File
from larda.traffic.archive.finding import find_files
from larda.traffic.archive.shape import lsp_and_unit, name_parts
from larda.traffic.archive.texts import Labels, is_text
from larda.traffic.archive.values import numbers_among
from larda.traffic.collectors.known import COLLECTORS, Collector
from larda.traffic.collectors.lsp_names import LspNames
from larda.traffic.formats.part import Part
from larda.traffic.series.label_table import are_metrics, likely_traffic

_PARQUET_ROWS = 50_000
_MIN_RISING_SHARE = 0.9
_MIN_RISES = 8
_MAX_LIKELY_BPS = 1e12
Keys = dict[str, Any]


@dataclass(frozen=True)
class Recipe:
    collector: str
    keys: Keys
    guesses: frozenset[str]

    def block(self, stated: Keys) -> str:
        """Return YAML with the keys that the config states, and the recipe's for the others."""
        keys = self.keys | stated | {"columns": self.keys["columns"] | stated.get("columns", {})}
        lines = ["traffic:"]
        for key in sorted(keys, key=lambda key: key != "measurements"):
            text = yaml.safe_dump([keys[key]], default_flow_style=True, sort_keys=False, allow_unicode=True, width=9999)
            remark = "  # a guess: check it" * (key in self.guesses and key not in stated)
            lines.append(f"  {key}: {text.strip()[1:-1]}{remark}")
        return "\n".join(lines)


def find_recipe(settings: Settings, network: Network) -> Recipe | None:
    """Return None if the measurements are no known collector's, or cannot be looked at."""
    try:
        files = [file for file in find_files(settings.traffic, settings.encoding).files if not file.may_be_other]
        part = _first_part(files[-1]) if files else None
        names = LspNames(name for router in network.routers for name in (router.name, *router.aliases))
        recipes = (_recipe(collector, files[-1], part, names) for collector in COLLECTORS if part)
        return next(filter(None, recipes), None)
    except (LardaError, pa.ArrowException):
        return None


def _first_part(file: File) -> Part | None:
    expected = [key for collector in COLLECTORS for choices in collector.columns.values() for key in choices.split()]
    with file.reading():
        if layout := file.detect_layout(expected):
            return next(layout.line_by_line().parts(file.stream, lambda _: True), None)
        batch = next(file.parquet(only_peek=True).iter_batches(_PARQUET_ROWS), None)
    names = batch.schema.names if batch else []
    return Part(names, list(map(column_key, names)), batch.columns, len(batch)) if batch else None


def _recipe(collector: Collector, file: File, part: Part, names: LspNames) -> Recipe | None:
    if (found := collector.columns_among(part.keys)) is None:
        return None
    columns = {role: part.names[part.keys.index(key)] for role, key in found.items()}
    if collector.unit == "bytes/interval":
        of_flows = {"columns": columns, "unit": collector.unit, "interval_s": 300, "missing": "zero"}
        return Recipe(collector.name, of_flows, frozenset(["interval_s"]))
    labels = {
        name: Labels(column)
        for name, column in zip(part.names, part.columns, strict=True)
        if is_text(column.type) and name not in columns.values()
    }
    if (keys := _lsp_keys(columns, labels, file, part, names)) is None:
        return None
    fields = {name: own.in_use() for name, own in labels.items()}
    where = {
        name: likely_traffic(own) for name, own in fields.items() if own[1:] and are_metrics(column_key(name), own)
    }
    rate = part.columns[part.keys.index(found["rate"])] if "rate" in found else None
    keys["unit"] = collector.unit or _guessed_unit(rate, labels, part)
    return Recipe(collector.name, keys | ({"where": where} if where else {}), frozenset(["unit", "where"]))


def _lsp_keys(
    columns: dict[str, str], labels: dict[str, Labels], file: File, part: Part, names: LspNames
) -> Keys | None:
    """Find the names of LSPs: in the header, a column, the title or the file's name."""
    if "rate" not in columns:
        naming = names.naming([lsp_and_unit(name)[0] for name in part.names if name not in columns.values()])
        return {"columns": columns, "lsp_pattern": naming.pattern} if naming and naming.has_src else None
    texts = {name: own.in_use() for name, own in labels.items()}
    namings = {name: naming for name, own in texts.items() if (naming := names.naming(own))}
    routers = [name for name, own in texts.items() if own and all(map(names.is_router, own))]
    for name, naming in sorted(namings.items(), key=lambda own: not own[1].has_src):
        if naming.has_src or routers:
            ends = {"lsp": name} if naming.has_src else {"src": routers[0], "lsp": name}
            return {"columns": columns | ends, "lsp_pattern": naming.pattern}
    outside = (names.naming([text]) for text in (*part.titles, *name_parts(file.name)))
    naming = next((own for own in outside if own and own.has_src), None)
    return {"columns": columns, "lsp_pattern": naming.pattern} if naming else None


def _guessed_unit(rate: pa.Array | None, labels: dict[str, Labels], part: Part) -> Unit:
    """Values that nearly always rise along their series are a counter's."""
    if any("bytes" in title.casefold() for title in part.titles):
        return "bytes/s"
    if rate is None:
        return "bit/s"
    codes = np.array([np.zeros(part.rows), *(own.codes for own in labels.values() if len(own.in_use()) < part.rows)])
    order = np.lexsort(codes)
    values = numbers_among(rate)[order]
    order, values = order[values >= 0], values[values >= 0]
    steps = np.diff(values)[~np.diff(codes[:, order]).any(axis=0)]
    rises, falls = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    is_telling = rises >= _MIN_RISES or values.max(initial=0) > _MAX_LIKELY_BPS
    return "counter64" if is_telling and rises > _MIN_RISING_SHARE * (rises + falls) else "bit/s"

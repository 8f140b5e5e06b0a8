"""Read demands from a table: a row for each, or a square matrix."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import get_args

import numpy as np
import pandas as pd

from larda.concerns import Concern
from larda.config.classes import class_names
from larda.config.quantities import DecimalMark, mbps_in, mbps_per_unit
from larda.config.settings import Settings
from larda.errors import InputError
from larda.network.cells import Cells, read_cells
from larda.network.csv_table import Table
from larda.network.header import ANY_UNIT, Naming, column_key, is_total_label, unit_in_name
from larda.network.model import Network
from larda.network.read import demand_columns
from larda.network.router_names import other_names
from larda.traffic.archive.rows import class_shares
from larda.traffic.demands import Demands, demand_keys
from larda.units import MAX_MBPS, Indices, kbps_rounded_up

_REQUIRED = ("src", "dst", "demand_mbps")
_SOURCE = "src|from|source|origin|ingress"
_DESTINATION = "dst|to|destination|dest|target|egress"
_NAMING = Naming(
    usual={
        "ct": "class|class_type|(service|traffic|forwarding)_class|cos|qos",
        "src": _SOURCE,
        "dst": _DESTINATION,
        "demand_mbps": f"(demand|traffic|rate|bandwidth)(_{ANY_UNIT})?|{ANY_UNIT}",
    },
    unit_key="traffic.unit",
)
_END = re.compile(rf"(?<![a-z])(?:(?P<src>{_SOURCE})|(?P<dst>{_DESTINATION}))(?![a-z])")
_SOURCES_ACROSS = re.compile(
    rf"\bcolumns?\W+(are |is )?(the )?({_SOURCE})|\brows?\W+(are |is )?(the )?({_DESTINATION})s?\b(?! column)"
    rf"|^(?!.*\brows?\b)(.*[^a-z])?({_SOURCE})s?$"
)
_CLASS_MARK = re.compile("(^|_)(ct|class|cos|qos|dscp|tos|exp|priority|queue)(_|$)")
# Headings, the values under them that change a row's meaning, and the remedy.
_UNREAD_FLAGS = (
    ("(is_)?(bi_?directional|bidir|symmetric|duplex|two_way)", "yes|y|true|1|x", "Give each direction a row"),
    ("dir|direction(ality)?", "both|bi-?directional|bidir|two-way", "Give each direction a row"),
    ("(is_)?(active|enabled)|status|state", "no|n|false|0|inactive|disabled|retired|deleted", "Remove those rows"),
)
_NO_DEMAND = ("", "-", "\u2013", "\u2014")


def read_demands(path: Path, settings: Settings, network: Network) -> Demands:
    """Return the demands times the growth. Without a class column, they are divided by the classes' shares."""
    routers = set(map(column_key, (*network.router_names, *other_names(network.routers))))
    cells = read_cells(path, settings.encoding, lambda keys: _score(keys, routers), "demands")
    keys = list(map(column_key, cells.header))
    is_matrix = _NAMING.score(_REQUIRED)(keys) < len(_REQUIRED) and _heads_matrix(keys, routers)
    naming = replace(_NAMING, stated=_class_column(cells, settings, routers))
    concerns = []
    if is_matrix:
        _check_is_of_no_one_class(cells, naming, settings)
        cells = _unpivoted(cells, routers, naming)
        naming = _NAMING
        has_bare_numbers = cells.rows.iloc[:, -1].str.contains("[1-9][^a-zA-Z]*$").any()
        if has_bare_numbers and not (settings.traffic.unit or any(cells.units)):
            doubt = f"{path.name}: the matrix states no unit, and was read as Mbit/s. Set traffic.unit."
            concerns.append(Concern("suspected_unit", doubt))
            cells = replace(cells, header=[*cells.header[:-1], "demand_mbps"])
    # A config may keep the unit of the measurements that it used to name.
    has_own_unit = "demand_mbps" in map(column_key, cells.header)
    table = Table(cells, _REQUIRED, ["ct"], naming if has_own_unit else replace(naming, unit=_rate_unit(settings)))
    class_index, src, dst = demand_columns(table, settings, network.routers)
    base_mbps = table.numbers("demand_mbps", 0, MAX_MBPS)
    mbps = base_mbps * settings.traffic.growth
    table.complain(mbps > MAX_MBPS, "demand_mbps", "Times the growth, that is above 1 Pbit/s. Lower one of them.")
    table.complain((src == dst) & (src >= 0) & (mbps > 0), "dst", "That is also the src; a demand joins two routers.")
    is_known = (class_index >= 0) & (src >= 0) & (dst >= 0)
    is_repeat = is_known & pd.Series(demand_keys(class_index, src, dst)).duplicated().to_numpy()
    table.complain(is_repeat, "dst", "An earlier row has the same ct, src and dst; add them up in one row.")
    table.raise_faults()
    if not len(table):
        raise InputError(f"{path}: has no demands. Add a row for each class and pair.")
    if is_matrix and settings.network.capacity == "duplex":
        concerns += _half_matrix_concerns(path, src, dst)
    concerns += _unread_flag_concerns(table)
    if not table.has("ct"):
        shares = class_shares(settings)
        class_index = np.repeat(np.arange(len(shares), dtype=np.int32), len(table))
        src, dst = np.tile(src, len(shares)), np.tile(dst, len(shares))
        base_mbps = np.outer(shares, base_mbps).ravel()
    order = np.lexsort((dst, src, class_index))
    order = order[src[order] != dst[order]]
    demands = Demands(
        class_index, src, dst, kbps_rounded_up(base_mbps * settings.traffic.growth), concerns=tuple(concerns)
    )
    return replace(demands, stated_estimates=demands.estimates._replace(base_mbps=base_mbps)).take(order)


def _score(keys: list[str], routers: set[str]) -> int:
    return max(2 * _NAMING.score(_REQUIRED)(keys), 3 * _heads_matrix(keys, routers))


def _heads_matrix(keys: Sequence[str], routers: set[str]) -> bool:
    """Only a matrix's header has several routers and no rate; its own rows have one router each."""
    return len(routers.intersection(keys)) > 1 and not any(_is_rate(key) for key in keys[1:] if key not in routers)


def _is_rate(text: str) -> bool:
    return any(mbps_in(text, mark) is not None for mark in get_args(DecimalMark))


def _class_column(cells: Cells, settings: Settings, routers: set[str]) -> dict[str, str]:
    """Find the class under an unusual heading by its values, since the shares would divide each row otherwise."""
    keys = list(map(column_key, cells.header))
    if len(settings.classes) == 1 or _NAMING.candidates("ct", keys):
        return {}
    names = {key for key in map(column_key, class_names(settings.classes)) if not _is_rate(key)} - routers
    for position, key in enumerate(keys):
        if key and names.intersection(map(column_key, cells.rows[position].unique())):
            return {"ct": key}
    if marks := [key for key in keys if _CLASS_MARK.search(key) and key not in routers]:
        raise InputError(
            f"{cells.path}, line {cells.header_line}: the column {marks[0]!r} may give the class. Add the column 'ct', "
            "or remove that one to have each demand divided by the classes' shares."
        )
    return {}


def _check_is_of_no_one_class(matrix: Cells, naming: Naming, settings: Settings) -> None:
    """A matrix that is headed 'voice' must not be divided among all classes."""
    if len(settings.classes) == 1 or naming.candidates("ct", list(map(column_key, matrix.header))):
        return
    caption = column_key(f"{matrix.title} {matrix.header[0]}")
    for c in settings.classes:
        if re.search(rf"(?<![^\W_])(ct{c.ct}|{re.escape(column_key(c.name))})(?![^\W_])", caption):
            raise InputError(
                f"{matrix.path}: the matrix is headed by the class {c.name!r}. Give each row its class in a column "
                "'ct', or remove that word to have each demand divided by the classes' shares."
            )


def _rate_unit(settings: Settings) -> str | None:
    if (unit := settings.traffic.unit) and not mbps_per_unit(unit):
        raise InputError(f"{settings.traffic.demands}: holds rates, but traffic.unit is {unit}. Correct or remove it.")
    return unit


def _unpivoted(matrix: Cells, routers: set[str], naming: Naming) -> Cells:
    """Give each filled cell off the diagonal a row. Rows are sources, unless the corner says otherwise."""

    def is_total(name: str) -> bool:
        return is_total_label(name) and column_key(name) not in routers

    keys = list(map(column_key, matrix.header))
    classes = [own for own in naming.candidates("ct", keys) if keys[own] not in routers][:1]
    used = [own for own, key in enumerate(keys) if own not in classes and (key or (matrix.rows[own] != "").any())]
    used = [own for own in used if not is_total(matrix.header[own])]
    spare = [own for own in used if keys[own] not in routers] or used[:1]
    routers_named = [len(routers.intersection(map(column_key, matrix.rows[own]))) for own in spare]
    corner = spare[routers_named.index(max(routers_named))]
    # A column of notes is the user's own, but one with rates belongs to a router, known or not.
    columns = [own for own in used if own != corner and (own not in spare or any(map(_is_rate, matrix.rows[own])))]
    body = matrix.rows[~matrix.rows[corner].map(is_total).astype(bool)]
    labels = [body[own].to_numpy().repeat(len(columns)) for own in (*classes, corner)]
    across = np.tile(np.array(matrix.header, object)[columns], len(body))
    cells = dict(enumerate([*labels, across, body[columns].to_numpy().ravel()]))
    rows = pd.DataFrame(cells, body.index.repeat(len(columns)), dtype="str")
    down, along, values = (rows[own] for own in rows.columns[-3:])
    rows = rows[~values.isin(_NO_DEMAND) & (down.str.casefold() != along.str.casefold())]
    ends = ["dst", "src"] if _has_destinations_down(matrix, corner) else ["src", "dst"]
    header = ["ct"] * len(classes) + [*ends, "demand"]
    return replace(matrix, header=header, rows=rows, units=("",) * (len(header) - 1) + (_unit_of(matrix, corner),))


def _has_destinations_down(matrix: Cells, corner: int) -> bool:
    """Read the label of the rows. A pivot table has it below the corner, which then labels the columns."""
    label = matrix.header[corner]
    if (
        len(matrix.rows)
        and (matrix.rows.iloc[0] != "").sum() == 1
        and _END.fullmatch(matrix.rows[corner].iloc[0].casefold())
    ):
        label = matrix.rows[corner].iloc[0]
    ends = [match.lastgroup for match in _END.finditer(label.casefold())]
    if not ends and _SOURCES_ACROSS.search(title := matrix.title.casefold().strip(" ,;\t|:")):
        raise InputError(
            f"{matrix.path}, line {matrix.header_line}: by {title[-60:]!r} above it, the matrix's columns may be the "
            "sources. Write src in its corner if each row is a source, or dst if it is a destination."
        )
    if ends[:1] != ["dst"]:
        return False
    # 'To' alone, or with an arrow, as often labels the columns as the rows.
    if re.search(r"[>\u2190-\u21ff]", label) or (ends == ["dst"] and re.search(r"\bto\b", label.casefold())):
        raise InputError(
            f"{matrix.path}, line {matrix.header_line}: the corner {label!r} leaves open which way the matrix runs. "
            "Write src there if each row is a source, or dst if it is a destination."
        )
    return True


def _unit_of(matrix: Cells, corner: int) -> str:
    """Return the unit that the corner, the title or a row of units states."""
    stated = [matrix.header[corner], matrix.title, *matrix.units]
    units = {mbps_per_unit(unit): unit for unit in map(unit_in_name, stated) if unit}
    if len(units) > 1:
        raise InputError(
            f"{matrix.path}: the matrix is said to be in {' and in '.join(units.values())}. Keep one unit."
        )
    return next(iter(units.values()), "")


def _unread_flag_concerns(table: Table) -> Iterator[Concern]:
    for headings, values, remedy in _UNREAD_FLAGS:
        for heading, texts in table.other_columns(headings):
            if found := sorted(text for text in set(texts) if re.fullmatch(values, text.casefold())):
                yield Concern(
                    "unread_column",
                    f"{table.path.name}: the column {heading!r} holds {found[0]!r}, but every row was planned, and "
                    f"from src to dst only. {remedy}, and remove that column.",
                )


def _half_matrix_concerns(path: Path, src: Indices, dst: Indices) -> Iterator[Concern]:
    """People often write only one triangle of a symmetric matrix."""
    pairs = set(zip(src.tolist(), dst.tolist(), strict=True))
    if len(pairs) > 2 and not any((b, a) in pairs for a, b in pairs):
        yield Concern(
            "half_matrix",
            f"{path.name}: no pair has a value in both directions, and the empty cells were read as no traffic. "
            "If the matrix is symmetric, fill in its other half; if not, write 0 there.",
        )

"""What changes from one plan to another."""

from collections.abc import Mapping

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from larda.plan.model import Churn, Plan, is_shared
from larda.plan.path_columns import path_texts, paths_differ
from larda.plan.renames import in_names_of
from larda.units import Ints

Tables = Mapping[str, pa.Table]
_TEXT = pa.string()
_WHOLE = pa.int64()
_LSP_KEYS = ("name", "ct", "src", "dst")
_SCHEMA = pa.schema(
    dict.fromkeys(("change", "name"), _TEXT)
    | {
        "ct": _WHOLE,
        "src": _TEXT,
        "dst": _TEXT,
        "old_kbps": _WHOLE,
        "new_kbps": _WHOLE,
        "old_path": _TEXT,
        "new_path": _TEXT,
    }
)
ADDED = "added"
REMOVED = "removed"
MOVED = "moved"
RESIZED = "resized"
BOTH = "moved and resized"
BACKUP = "new backup"
BC = "BC"


def change_table(old: Tables, new: Tables) -> pa.Table:
    """A row per LSP that differs, then one per BC. For a BC, `name` is the link."""
    return pa.concat_tables([_lsp_changes(old["lsps"], new["lsps"]), _bc_changes(old["links"], new["links"])])


def changes_between(old: Plan, new: Plan) -> pa.Table:
    """Compare any two plans, in the link names of the new one."""
    tables = dict(in_names_of(old, new).tables)
    if is_shared(old) and is_shared(new):
        tables["links"] = _facing_as(tables["links"], new.links)
    return change_table(tables, new.tables)


def _facing_as(links: pa.Table, others: pa.Table) -> pa.Table:
    """Swap the ends of the shared links that the others have the other way round."""
    other = others.take(pc.index_in(links["link"], others["link"].combine_chunks()))
    is_turned = pc.and_(pc.equal(links["src"], other["dst"]), pc.equal(links["dst"], other["src"])).fill_null(False)
    for end in ("src", "dst"):
        links = links.set_column(links.column_names.index(end), end, pc.if_else(is_turned, other[end], links[end]))
    return links


def churn_of(changes: pa.Table, old_lsps: int) -> Churn:
    counts = {row["values"]: row["counts"] for row in pc.value_counts(changes["change"]).to_pylist()}
    return Churn(
        lsps_before=old_lsps,
        added=counts.get(ADDED, 0),
        removed=counts.get(REMOVED, 0),
        moved=counts.get(MOVED, 0) + counts.get(BOTH, 0),
        resized=counts.get(RESIZED, 0) + counts.get(BOTH, 0),
        new_backups=counts.get(BACKUP, 0),
        bcs_changed=counts.get(BC, 0),
    )


def _lsp_changes(old: pa.Table, new: pa.Table) -> pa.Table:
    """Only the LSPs that differ have their paths spelt out."""
    old_row = _rows_in(new, old)
    stays = old_row >= 0
    moved, new_backup, resized = np.zeros((3, len(new)), np.bool_)
    moved[stays], new_backup[stays] = (
        paths_differ(old[column], old_row[stays], new[column], np.flatnonzero(stays))
        for column in ("path", "backup_path")
    )
    resized[stays] = old["bandwidth_kbps"].to_numpy()[old_row[stays]] != new["bandwidth_kbps"].to_numpy()[stays]
    kinds = (ADDED, BOTH, MOVED, RESIZED, BACKUP, REMOVED)
    kind = np.select([~stays, moved & resized, moved, resized, new_backup], range(5), -1)
    changed = np.flatnonzero(kind >= 0)
    removed = np.flatnonzero(np.bincount(old_row[stays], minlength=len(old)) == 0)
    rows = {"old": np.append(old_row[changed], removed), "new": np.append(changed, np.full(len(removed), -1))}
    columns = {"change": pa.array(kinds).take(np.append(kind[changed], np.full(len(removed), kinds.index(REMOVED))))}
    for key in _LSP_KEYS:
        columns[key] = pa.chunked_array([*new[key].take(changed).chunks, *old[key].take(removed).chunks], new[key].type)
    for side, lsps in (("old", old), ("new", new)):
        own = pa.array(rows[side], mask=rows[side] < 0)
        columns[f"{side}_kbps"] = lsps["bandwidth_kbps"].take(own)
        columns[f"{side}_path"] = pc.if_else(own.is_valid(), path_texts(lsps["path"].take(own)), None)
    return pa.table(columns).select(_SCHEMA.names).cast(_SCHEMA).sort_by([(key, "ascending") for key in _LSP_KEYS])


def _rows_in(lsps: pa.Table, others: pa.Table) -> Ints:
    """Per LSP: its row among the others, or -1. It must have the same name, class and ends there."""
    row = pc.index_in(lsps["name"], others["name"].combine_chunks())
    for key in _LSP_KEYS[1:]:
        row = pc.if_else(pc.equal(lsps[key], others[key].take(row)), row, None)
    return row.fill_null(-1).to_numpy().astype(np.int64)


def _bc_changes(old: pa.Table, new: pa.Table) -> pa.Table:
    keys = ["link", "src", "dst"]
    rows = []
    for ct in range(8):
        column = f"bc{ct}_kbps"
        sides = [
            (
                links.select([*keys, column])
                if column in links.column_names
                else links.select([*keys, "bc0_kbps"]).slice(0, 0)
            ).rename_columns([*keys, f"{side}_kbps"])
            for side, links in (("old", old), ("new", new))
        ]
        both = sides[0].join(sides[1], keys, join_type="full outer", use_threads=False)
        both = both.sort_by([(key, "ascending") for key in keys])
        if len(both):
            # A link without capacity has BCs of 0, which is as good as not being there.
            differs = pc.not_equal(both["old_kbps"].fill_null(0), both["new_kbps"].fill_null(0))
            rows += [{"change": BC, "name": row["link"], "ct": ct, **row} for row in both.filter(differs).to_pylist()]
    return pa.Table.from_pylist(rows, _SCHEMA)

"""What a plan changes, against the deployed state or another plan."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from larda.config.classes import MAX_CLASSES
from larda.network.deployed import DeployedState, standby_flags
from larda.network.renames import matched_links
from larda.plan.baseline import deployed_state
from larda.plan.model import Churn, Plan
from larda.plan.path_columns import path_texts, paths_differ
from larda.units import Ints

_LSP_KEYS = ("name", "ct", "src", "dst")
_COLUMNS = ("change", *_LSP_KEYS, "old_kbps", "new_kbps", "old_path", "new_path")
_SCHEMA = pa.schema({name: pa.int64() if name == "ct" or name.endswith("_kbps") else pa.string() for name in _COLUMNS})
ADDED = "added"
REMOVED = "removed"
MOVED = "moved"
RESIZED = "resized"
BOTH = "moved and resized"
BACKUP = "new backup"
BC = "BC"


def change_table(old: DeployedState, new: Mapping[str, pa.Table]) -> pa.Table:
    """Return a row per LSP that differs in a plan's tables, then one per BC. For a BC, `name` is the link."""
    return pa.concat_tables([_lsp_changes(old.lsps, new["lsps"]), _bc_changes(old.bcs, new["links"])])


def changes_between(old: Plan, new: Plan) -> pa.Table:
    """Compare any two plans, in the link names of the new one."""
    state = deployed_state(old)
    today = deployed_state(new).network
    has_inherited = new.summary.baseline == old.summary.id
    state = state.in_names_of(today, None if has_inherited else matched_links(state.network, today))
    if state.network.shared and today.shared:
        state = replace(state, bcs=_facing_as(state.bcs, new.links))
    return change_table(state, new.tables)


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
    """Return a row per LSP that differs. Only these have their paths spelt out."""
    old_row = _rows_in(new, old)
    stays = old_row >= 0
    moved, new_backup, resized = np.zeros((3, len(new)), np.bool_)
    for differs, column in ((moved, "path"), (new_backup, "backup_path")):
        differs[stays] = paths_differ(old[column], old_row[stays], new[column], np.flatnonzero(stays))
    new_backup[stays] |= standby_flags(old)[old_row[stays]] != standby_flags(new)[stays]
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
    """Return each LSP's row among the others, or -1. It must have the same name, class and ends there."""
    row = pc.index_in(lsps["name"], others["name"].combine_chunks())
    for key in _LSP_KEYS[1:]:
        row = pc.if_else(pc.equal(lsps[key], others[key].take(row)), row, None)
    return row.fill_null(-1).to_numpy().astype(np.int64)


def _bc_changes(old: pa.Table, new: pa.Table) -> pa.Table:
    changes = []
    for ct in range(MAX_CLASSES):
        before = _bcs_by_arc(old, ct)
        after = _bcs_by_arc(new, ct)
        for arc in sorted(before | after):
            # A link without capacity has BCs of 0, which is as good as not being there.
            if before.get(arc, 0) != after.get(arc, 0):
                link, src, dst = arc
                cells = (BC, link, ct, src, dst, before.get(arc), after.get(arc), None, None)
                changes.append(dict(zip(_COLUMNS, cells, strict=True)))
    return pa.Table.from_pylist(changes, _SCHEMA)


def _bcs_by_arc(arcs: pa.Table, ct: int) -> dict[tuple[str, str, str], int]:
    column = f"bc{ct}_kbps"
    rows = arcs.select(["link", "src", "dst", column]).to_pylist() if column in arcs.column_names else []
    return {(row["link"], row["src"], row["dst"]): row[column] for row in rows}

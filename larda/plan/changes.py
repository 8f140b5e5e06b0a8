"""What changes from one plan to another."""

from collections.abc import Mapping

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from larda.plan.model import Churn
from larda.units import Flags

Tables = Mapping[str, pa.Table]
_TEXT, _WHOLE = pa.string(), pa.int64()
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
ADDED, REMOVED, MOVED, RESIZED, BOTH, BACKUP, BC = (
    "added",
    "removed",
    "moved",
    "resized",
    "moved and resized",
    "new backup",
    "BC",
)


def change_table(old: Tables, new: Tables) -> pa.Table:
    """A row per LSP that differs, then one per BC. For a BC, `name` is the link."""
    return pa.concat_tables([_lsp_changes(old["lsps"], new["lsps"]), _bc_changes(old["links"], new["links"])])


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


def _joined(old: pa.Table, new: pa.Table, keys: list[str]) -> pa.Table:
    return old.join(new, keys, join_type="full outer", use_threads=False).sort_by([(key, "ascending") for key in keys])


def _differs(table: pa.Table, column: str) -> Flags:
    return pc.not_equal(table[f"old_{column}"], table[f"new_{column}"]).fill_null(True).to_numpy()


def _lsp_changes(old: pa.Table, new: pa.Table) -> pa.Table:
    keys = ["name", "ct", "src", "dst"]
    sides = [
        lsps.select(keys)
        .append_column(f"{side}_kbps", lsps["bandwidth_kbps"])
        .append_column(f"{side}_path", pc.binary_join(lsps["path"], " "))
        .append_column(f"{side}_backup", pc.binary_join(lsps["backup_path"], " "))
        for side, lsps in (("old", old), ("new", new))
    ]
    both = _joined(sides[0], sides[1], keys)
    moved, resized = _differs(both, "path"), _differs(both, "kbps")
    gone = [both[column].is_null().to_numpy() for column in ("old_kbps", "new_kbps")]
    kinds = (ADDED, REMOVED, BOTH, MOVED, RESIZED, BACKUP)
    kind = np.select([*gone, moved & resized, moved, resized, _differs(both, "backup")], range(len(kinds)), -1)
    changed = both.filter(kind >= 0).append_column("change", pa.array(kinds).take(kind[kind >= 0]))
    return changed.select(_SCHEMA.names).cast(_SCHEMA)


def _bc_changes(old: pa.Table, new: pa.Table) -> pa.Table:
    keys, rows = ["link", "src", "dst"], []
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
        both = _joined(sides[0], sides[1], keys)
        if len(both):
            rows += [
                {"change": BC, "name": row["link"], "ct": ct, **row}
                for row in both.filter(_differs(both, "kbps")).to_pylist()
            ]
    return pa.Table.from_pylist(rows, _SCHEMA)

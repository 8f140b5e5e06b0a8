"""The names and numbers in a router's paths and LSPs, as columns. An object for each would take most of a large run."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from larda.network.paths import DirectedPaths, concat_paths, distinct, hop_counts, take_paths
from larda.routers.parts import Lsp
from larda.routers.state import BACKUP, PRIMARY, State
from larda.units import Indices, Ints

LSP_BLANKS = (
    "name",
    "tunnel",
    "head",
    "tail",
    "destination",
    "bandwidth_kbps",
    "bandwidth_bps",
    "bandwidth_mbps",
    "primary",
    "backup",
)


@dataclass(frozen=True)
class Blanks:
    """Value v of item i is texts[values[start[i] + v]]."""

    shape: Indices
    """Per item. Items of one shape differ only in their values."""
    start: Ints
    values: Ints
    texts: pa.Array


@dataclass(frozen=True)
class LongBlocks:
    paths: Blanks
    """Their values are the name, and then the hops."""
    hop_counts: list[int]
    """Per shape of path."""
    lsps: Blanks
    """Their values are LSP_BLANKS."""
    examples: list[Lsp]
    """Per shape of LSP, the first; and then the last LSP. So they show every option, and the range of the tunnels."""


class FullConfigs:
    """A plan's long blocks, router by router."""

    def __init__(self, state: State) -> None:
        self._state = state
        self._hops = pa.array(state.hops, pa.string())
        self._router_names = pa.array(state.network.router_names, pa.string())
        self._router_ids = pa.array([router.router_id or "" for router in state.network.routers], pa.string())
        self._table = state.plan.lsps.select(["name", "tunnel", "ct", "src", "bandwidth_kbps"]).combine_chunks()

    def long_blocks(self, router: str) -> LongBlocks:
        state = self._state
        rows = state.rows_of[router]
        names, paths, path_of = self._named_paths(rows)
        first_with_count, path_shape = distinct(hop_counts(paths))
        name_first = np.insert(len(names) + paths.directions.astype(np.int64), paths.start[:-1], np.arange(len(names)))
        start = paths.start[:-1] + np.arange(len(names))
        path_blanks = Blanks(path_shape, start, name_first, pa.concat_arrays([names, self._hops]))

        table = self._table.take(rows)
        has_backup = path_of[:, 1] >= 0
        first_with_shape, shape = distinct(4 * table["ct"].to_numpy() + 2 * has_backup + state.is_standby[rows])
        texts = self._lsp_texts(table, state.tail[rows], names.take(np.maximum(path_of, 0).ravel("F")))
        by_lsp = np.arange(len(texts)).reshape(len(LSP_BLANKS), len(rows)).T.ravel()
        lsp_blanks = Blanks(shape, len(LSP_BLANKS) * np.arange(len(rows)), by_lsp, texts)
        examples = state.lsps(np.append(rows[first_with_shape], rows[-1:]))
        return LongBlocks(path_blanks, hop_counts(paths)[first_with_count].tolist(), lsp_blanks, examples)

    def _named_paths(self, rows: Ints) -> tuple[pa.Array, DirectedPaths, Ints]:
        """Return the paths in the order of their first use, and which of them is [LSP, primary or backup], or -1."""
        state = self._state
        primary_names, primaries, primary = state.distinct_paths(PRIMARY, take_paths(state.primary, rows))
        backup_names, backups, backup = state.distinct_paths(BACKUP, take_paths(state.backup, rows))
        used = np.column_stack([primary, np.where(backup < 0, -1, len(primary_names) + backup)])
        is_path = used >= 0
        first, number = distinct(used[is_path])
        order = used[is_path][first]
        used[is_path] = number
        names = pa.array(primary_names + backup_names, pa.string())
        return names.take(order), take_paths(concat_paths(primaries, backups), order), used

    def _lsp_texts(self, table: pa.Table, tail: Indices, path_names: pa.Array) -> pa.Array:
        """Return the columns of LSP_BLANKS, one after another."""
        kbps = table["bandwidth_kbps"].to_numpy()
        columns = (
            table["name"].combine_chunks(),
            table["tunnel"].combine_chunks(),
            table["src"].combine_chunks(),
            self._router_names.take(tail),
            self._router_ids.take(tail),
            pa.array(kbps),
            pa.array(kbps * 1000),
            pa.array(kbps // 1000),
            path_names,
        )
        return pa.concat_arrays([column.cast(pa.string()) for column in columns])

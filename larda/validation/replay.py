"""Replay the guarded failures on a plan's tables, by products of sparse incidence matrices."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from scipy import sparse
from scipy.sparse import csgraph

from larda.units import Flags, Ints
from larda.validation.rules import Rules, positions
from larda.validation.walk import walk


@dataclass(frozen=True)
class Failure:
    kind: str
    name: str
    lowest_ct: int
    """This class and those above must survive it."""
    is_down: Flags
    """Per arc."""


def guarded_failures(routers: pa.Table, rules: Rules) -> Iterator[Failure]:
    """Yield the failures that some class names. A link without capacity does not exist, so it cannot fail."""
    arcs = rules.arcs
    is_built = arcs["capacity_kbps"].to_numpy() > 0
    link, src, dst = (arcs[column].to_numpy() for column in ("link", "src", "dst"))
    srlgs = [set((cell or "").split()) for cell in arcs["srlg"].to_pylist()]
    srlg_names = sorted(set().union(*(srlgs[arc] for arc in np.flatnonzero(is_built))))
    of_kind = {
        "link": ((name, link == name) for name in dict.fromkeys(link[is_built])),
        "srlg": ((name, np.array([name in own for own in srlgs])) for name in srlg_names),
        "node": ((name, (src == name) | (dst == name)) for name in routers["name"].to_pylist()),
    }
    for kind, failures in of_kind.items():
        if naming := [c.ct for c in rules.classes if kind in c.survives]:
            yield from (Failure(kind, name, min(naming), is_down) for name, is_down in failures)


class Replay:
    """Where each LSP is in each failure. Its paths must have passed their own checks."""

    def __init__(self, lsps: pa.Table, failures: list[Failure], rules: Rules) -> None:
        self._failures = failures
        self._lsps = lsps
        self._arcs = rules.arcs
        self._ct = lsps["ct"].to_numpy()
        self._primary = _incidence(lsps, "path", rules)
        self._backup = _incidence(lsps, "backup_path", rules)
        is_down = sparse.csr_array(np.array([failure.is_down for failure in failures], np.int64).T)
        self._is_hit = (self._primary @ is_down).sign()
        has_backup = np.diff(self._backup.indptr) > 0
        both_are_hit = self._is_hit * (self._backup @ is_down).sign()
        self._switches = sparse.csr_array((self._is_hit - both_are_hit) * has_backup[:, None])

    def class_load(self, ct: int, bandwidth: Ints, backup_bandwidth: Ints) -> Ints:
        """Return [failure, arc]: what the LSPs of one class put there, in the unit of their `bandwidth`."""
        own = np.flatnonzero(self._ct == ct)
        on_primary = self._primary[own] * bandwidth[own, None]
        on_backup = self._backup[own] * backup_bandwidth[own, None]
        change = self._switches[own].T @ on_backup - self._is_hit[own].T @ on_primary
        load: Ints = on_primary.sum(axis=0) + change.toarray()
        return load

    def stranded(self) -> Iterator[tuple[int, Ints]]:
        """Yield each failure that leaves guarded LSPs without a path although their ends have one, and those LSPs."""
        arcs = self._arcs
        routers = pc.unique(pa.chunked_array([*arcs["src"].chunks, *arcs["dst"].chunks], pa.string()))
        near, far = (positions(arcs[end], routers) for end in ("src", "dst"))
        head, tail = (positions(self._lsps[end], routers) for end in ("src", "dst"))
        is_built = arcs["capacity_kbps"].to_numpy() > 0
        is_lost = sparse.csc_array(self._is_hit - self._switches)
        is_lost.eliminate_zeros()
        for index, failure in enumerate(self._failures):
            lost = is_lost.indices[is_lost.indptr[index] : is_lost.indptr[index + 1]]
            is_up = is_built & ~failure.is_down
            left = sparse.coo_array((np.ones(is_up.sum()), (near[is_up], far[is_up])), shape=(len(routers),) * 2)
            component = csgraph.connected_components(left, directed=False)[1]
            is_owed = (self._ct[lost] >= failure.lowest_ct) & (component[head[lost]] == component[tail[lost]])
            if is_owed.any():
                yield index, lost[is_owed]


def _incidence(lsps: pa.Table, column: str, rules: Rules) -> sparse.csr_array:
    """Return [LSP, arc]."""
    hop_arc = walk(lsps, column, rules).hop_arc
    first_hop = np.append(0, np.cumsum(pc.list_value_length(lsps[column]).to_numpy(), dtype=np.int64))
    return sparse.csr_array((np.ones(len(hop_arc), np.int64), hop_arc, first_hop), (len(lsps), len(rules.arcs)))

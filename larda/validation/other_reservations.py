"""What is reserved besides the plan's primaries: the kept LSPs, and on some platforms the standbys."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from larda.network.platforms import ANY_PLATFORM, PLATFORMS
from larda.units import Flags, Ints
from larda.validation.rules import Rules, faults_where, positions
from larda.validation.walk import walk


class OtherReservations(NamedTuple):
    kept_kbps: Ints
    """[ct, arc]"""
    standby_kbps: Ints
    """[ct, arc]"""
    has_reserving_standby: Flags
    """Per LSP of the plan."""


def other_reservations(lsps: pa.Table, routers: pa.Table, rules: Rules) -> OtherReservations:
    kept_kbps, standby_kbps = np.zeros((2, 8, len(rules.arcs)), np.int64)
    reserves = np.zeros(len(lsps), np.bool_)
    if rules.existing is not None:
        kept_kbps = walk(rules.existing.filter(pc.field("action") == "keep"), "path", rules).load
    if "is_standby" in lsps.column_names:
        by_router = [PLATFORMS.get(name, ANY_PLATFORM).standby_reserves for name in routers["platform"].to_pylist()]
        head = positions(lsps["src"], routers["name"].combine_chunks())
        reserves = lsps["is_standby"].to_numpy() & np.array(by_router)[head]
        standby_kbps = walk(lsps.filter(reserves), "backup_path", rules).load
    return OtherReservations(kept_kbps, standby_kbps, reserves)


def existing_faults(lsps: pa.Table, rules: Rules) -> Iterator[str]:
    """Check that the existing LSPs have paths, and that none of the plan's has the name or number of one."""
    if (existing := rules.existing) is None:
        return
    yield from faults_where(
        ~walk(existing, "path", rules).is_path & (existing["bandwidth_kbps"].to_numpy() > 0),
        lambda row: f"the existing LSP {existing['name'][row]} is not on a loop-free path over the plan's links",
    )
    for column in ("name", "tunnel"):
        is_taken = positions(_at_head_end(lsps, column), _at_head_end(existing, column)) >= 0
        for name in faults_where(is_taken, lambda row: str(lsps["name"][row])):
            yield f"LSP {name} has the {column} of an existing LSP"


def not_of_the_plan(existing: pa.Table, lsps: pa.Table) -> pa.Table:
    """Leave out the plan's own LSPs, which an import of routers that run it lists too."""
    return existing.filter(positions(_at_head_end(existing, "name"), _at_head_end(lsps, "name")) < 0)


def _at_head_end(lsps: pa.Table, column: str) -> pa.Array:
    return pc.binary_join_element_wise(lsps["src"], lsps[column].cast(pa.string()), "\n").combine_chunks()

"""A plan must survive exactly the guarded failures that it says it does."""

from collections.abc import Iterator, Mapping
from itertools import islice

import numpy as np
import pyarrow as pa

from larda.units import Ints
from larda.validation.bandwidth_constraints import BPS_PER_KBPS, percent_of_capacity, spread_bps
from larda.validation.other_reservations import OtherReservations
from larda.validation.replay import Failure, Replay, guarded_failures
from larda.validation.rules import Rules, arc_name

_MAX_EXAMPLES = 3

Losses = dict[tuple[str, str], str]
"""By a failure's kind and name: one way in which it is not survived."""


def survival_faults(
    tables: Mapping[str, pa.Table], status: str, bcs_kbps: dict[int, Ints], others: OtherReservations, rules: Rules
) -> Iterator[str]:
    admitted = _admitted(tables)
    losses = _losses(tables, bcs_kbps, others, rules, with_traffic=not admitted)
    yield from _unadmitted(losses, admitted)
    for kind, name in sorted(admitted - losses.keys())[:_MAX_EXAMPLES]:
        yield f"a failure of {kind} {name} is said not to be survived, but it is"
    if status != "shortfall" and (status == "exposed") != bool(admitted):
        yield f"the status is {status}, but {len(admitted):,} guarded failures are said not to be survived"


def survival_faults_today(
    tables: Mapping[str, pa.Table], bcs_kbps: dict[int, Ints], others: OtherReservations, rules: Rules
) -> Iterator[str]:
    """Check the failures that today's classes and SRLGs call for, apart from those that the plan is exposed to."""
    admitted = _admitted(tables)
    return _unadmitted(_losses(tables, bcs_kbps, others, rules, with_traffic=not admitted), admitted)


def _admitted(tables: Mapping[str, pa.Table]) -> set[tuple[str, str]]:
    """Return the failures that the plan itself says it does not survive."""
    rows = tables["failures"].to_pylist() if "failures" in tables else []
    return {(row["kind"], row["name"]) for row in rows if row.get("is_survived") is False}


def _unadmitted(losses: Losses, admitted: set[tuple[str, str]]) -> Iterator[str]:
    faults = [f"a failure of {' '.join(failure)} {loss}" for failure, loss in losses.items() if failure not in admitted]
    yield from islice(faults, _MAX_EXAMPLES)
    if len(faults) > _MAX_EXAMPLES:
        yield f"{len(faults) - _MAX_EXAMPLES:,} more guarded failures are not survived"


def _losses(
    tables: Mapping[str, pa.Table],
    bcs_kbps: dict[int, Ints],
    others: OtherReservations,
    rules: Rules,
    *,
    with_traffic: bool,
) -> Losses:
    """Replay the reservations under the plan's BCs; and where they lag, the traffic under the ceilings."""
    lsps = tables["lsps"]
    is_guarded = any(c.survives for c in rules.classes)
    failures = list(guarded_failures(tables["routers"], rules)) if is_guarded else []
    if not (failures and len(lsps)):
        return {}
    replay = Replay(lsps, failures, rules)
    guarded = [c for c in rules.classes if c.ct >= min(failure.lowest_ct for failure in failures)]
    found: dict[int, str] = {}
    if with_traffic and (traffic_bps := spread_bps(tables["demands"], lsps)) is not None:
        ceilings_kbps = {c.ct: percent_of_capacity(rules.arcs, c.bc_percent) for c in rules.classes}
        traffic = {c.ct: replay.class_load(c.ct, traffic_bps, traffic_bps) for c in guarded}
        found |= _overloads(failures, traffic, others.kept_kbps, ceilings_kbps, "demand", rules)
    lsp_bps = lsps["bandwidth_kbps"].to_numpy() * BPS_PER_KBPS
    to_signal_bps = lsp_bps * ~others.has_reserving_standby
    reserved = {
        c.ct: replay.class_load(c.ct, lsp_bps, to_signal_bps) + others.standby_kbps[c.ct] * BPS_PER_KBPS
        for c in guarded
    }
    found |= _overloads(failures, reserved, others.kept_kbps, bcs_kbps, "reservations", rules)
    for failure, stranded in replay.stranded():
        found[failure] = f"leaves {len(stranded):,} guarded LSPs without a path, such as {lsps['name'][stranded[0]]}"
    return {(failures[failure].kind, failures[failure].name): found[failure] for failure in sorted(found)}


def _overloads(
    failures: list[Failure],
    load_bps: dict[int, Ints],
    kept_kbps: Ints,
    limits_kbps: dict[int, Ints],
    what: str,
    rules: Rules,
) -> dict[int, str]:
    """Describe, by failure, an arc on which the guarded classes and the kept LSPs exceed a limit.

    `load_bps` is [ct][failure, arc]. The classes that a failure does not guard are preempted, so count for nothing.
    """
    lowest_ct = np.array([failure.lowest_ct for failure in failures])
    limits = [(rules.counted(ct), rules.counted_text(ct), kbps) for ct, kbps in limits_kbps.items()]
    found = {}
    for counted, text, limit_kbps in [(slice(None), "all classes", rules.arcs["capacity_kbps"].to_numpy()), *limits]:
        held_bps = np.tile(kept_kbps[counted].sum(axis=0) * BPS_PER_KBPS, (len(failures), 1))
        for ct in load_bps.keys() & range(8)[counted]:
            held_bps += load_bps[ct] * (lowest_ct <= ct)[:, None]
        excess_bps = held_bps - limit_kbps * BPS_PER_KBPS
        for failure in np.flatnonzero(excess_bps.max(axis=1) > 0).tolist():
            arc = int(excess_bps[failure].argmax())
            found[failure] = (
                f"puts {held_bps[failure, arc] / BPS_PER_KBPS:,.0f} kbit/s of the {what} of {text} on "
                f"{arc_name(rules.arcs, arc)}, where the limit is {limit_kbps[arc]:,}"
            )
    return found

"""Plans that survive failures, beside successive survivable routing (SSR) and HiGHS.

Usage: python -m benchmarks.survival [weekly | large | purchase | backups | churn]
"""

import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.complete_rerouting import cheapest_rerouting_purchase
from benchmarks.instances import congested, drifted, write_project
from benchmarks.protection import END, Lsps, guarded_failures, is_survived, link_need_kbps, replay
from benchmarks.successive_routing import book_all, empty_ledger, graph_of, move_backups
from benchmarks.survivable import purchase_cost, suite, suite_for_sale, survivable
from benchmarks.timing import larda_command, print_table, timed
from larda.api import redimension
from larda.config.settings import SolverSettings
from larda.network.paths import directions_of, hop_counts
from larda.pipeline.purchase import sufficient_purchase
from larda.plan.assembly.bandwidth_constraints import ceiling_bcs
from larda.plan.store.folder import read_summary
from larda.resilience.admission import failure_table
from larda.resilience.protection import protect
from larda.solver.progress import Clock
from larda.solver.routing.solve import solve_routing
from larda.solver.survival.params import STARTING_PARAMS
from larda.solver.survival.solve import solve_survival

SSR_PASSES = 6
PURCHASE_SECONDS = 60


def cheapest_routing(instance):
    given = instance.network, instance.classes, instance.demands, instance.gamma
    return solve_routing(*given, SolverSettings(), params=STARTING_PARAMS)


def surviving_routing(instance):
    given = instance.network, instance.classes, instance.demands, instance.gamma
    return solve_survival(*given, cheapest_routing(instance), Clock(None)).solution


def surviving_purchase(instance, seconds=None):
    given = instance.network, instance.classes, instance.demands, instance.gamma
    return sufficient_purchase(*given, SolverSettings(time_limit_s=seconds))


def as_lsps(instance, solution):
    """Return a solution in the form that the peers and the independent replay take."""
    demands = instance.demands
    paths, kbps = solution.routing
    ends = (column[paths.demand] for column in (demands.class_index, demands.src, demands.dst))
    primary = _as_rows(instance, paths)
    backup = _as_rows(instance, solution.guarantee.backups) if solution.guarantee else np.full_like(primary, END)
    return Lsps(*ends, kbps.astype(np.int64), primary, backup)


def _as_rows(instance, paths):
    network = instance.network
    rows = np.full((len(paths.demand), len(network.routers)), END, np.int16)
    links = network.arc_link[paths.arcs]
    directions = directions_of(paths.start, links, instance.demands.src[paths.demand], network.direction_tail)
    rows[np.arange(rows.shape[1]) < hop_counts(paths)[:, None]] = directions
    return rows


def with_ssr_backups(instance, solution, exists):
    """Return a routing with the backups that SSR gives it. Only capacity above the installed is paid for."""
    lsps = as_lsps(instance, solution)
    graph = graph_of(instance, exists)
    is_built = instance.network.is_built.any()
    ledger = empty_ledger(
        instance, guarded_failures(instance, exists), instance.network.arc_capacity_kbps, not is_built
    )
    book_all(graph, ledger, lsps)
    random = np.random.default_rng(0)
    for _ in range(SSR_PASSES):
        move_backups(graph, ledger, lsps, random.permutation(len(lsps.kbps)))
    return lsps


def survived(instance, lsps):
    """Flag the guarded failures that the independent replay finds survived."""
    return is_survived(instance, replay(instance, guarded_failures(instance, instance.network.is_built), lsps))


def weekly(_):
    groups = {}
    for name, generate in suite(max_routers=75).items():
        instance = generate().instance
        seconds, ours = timed(lambda instance=instance: surviving_routing(instance))
        theirs = with_ssr_backups(instance, cheapest_routing(instance), instance.network.is_built)
        gap = 1 - ours.lower_bound / ours.objective
        outcome = survived(instance, as_lsps(instance, ours)).all(), survived(instance, theirs).all(), gap, seconds
        print(name, *outcome, file=sys.stderr)
        groups.setdefault(_group(instance), []).append(outcome)
    for group, outcomes in (*groups.items(), ("All", [outcome for own in groups.values() for outcome in own])):
        is_solved, ssr_solves, gaps, seconds = map(np.array, zip(*outcomes, strict=True))
        yield {
            "Cases": group,
            "Number": len(outcomes),
            "larda solves": is_solved.sum(),
            "SSR solves": ssr_solves.sum(),
            "Median gap": f"{np.median(gaps[is_solved]):.2%}",
            "Widest": f"{gaps[is_solved].max():.2%}",
            "Slowest": f"{seconds.max():.0f} s",
        }


def _group(instance):
    if (instance.demands.kbps > 0).sum() > 100:
        return "Full meshes"
    return "Few large demands, with `max_paths`" if instance.classes[0].max_paths else "Few large demands"


def large(folder):
    for routers in (100, 200):
        instance = survivable(f"gabriel/{routers}/0")
        run = larda_command("redimension", write_project(instance, folder), "--direct", "--out", folder / "plan")
        summary = read_summary(folder / "plan")
        routed = cheapest_routing(instance)
        seconds, theirs = timed(lambda i=instance, r=routed: with_ssr_backups(i, r, i.network.is_built))
        (guard,) = summary.survival.guards
        yield {
            "Routers": routers,
            "Whole run": f"{run.seconds:.0f} s",
            "Peak memory": f"{run.peak_gb:.1f} GB",
            "Survived": f"{guard.survived} of {guard.failures}",
            "Gap": f"{summary.gap:.2%}",
            "SSR's time": f"{seconds:.0f} s",
            "SSR survives": survived(instance, theirs).sum(),
        }


def purchase(_):
    cases = suite_for_sale()
    for name in ("janos-us-link", "nobel-eu-tiered", "india35-link", "cost266-tiered", "germany50-link"):
        yield purchase_row(name, cases[name]().instance)


def purchase_row(name, instance):
    seconds, bought = timed(lambda: surviving_purchase(instance, PURCHASE_SECONDS))
    ours = bought.solution
    exists = instance.network.can_exist
    ssr = with_ssr_backups(instance, bought.unguarded.solution, exists)
    ssr_cost = purchase_cost(
        instance, link_need_kbps(instance, replay(instance, guarded_failures(instance, exists), ssr))
    )
    highs = cheapest_rerouting_purchase(instance, time_limit=float(PURCHASE_SECONDS))
    return {
        "Problem": name,
        "larda": f"{ours.objective:,.1f} in {seconds:.0f} s",
        "Its bound": f"{ours.lower_bound:,.1f}",
        "Gap": f"{1 - ours.lower_bound / ours.objective:.1%}",
        "Unguarded": f"{bought.unguarded.solution.objective:,.1f}",
        "SSR": f"{ssr_cost:,.1f}",
        "HiGHS": f"{f'{highs.objective:,.1f}' if highs.objective else 'no plan'} in {highs.seconds:.0f} s",
        "Its bound ": f"{max(highs.bound, 0):,.1f}",
    }


def link_loss_kbps(instance, routing, looks_at_load):
    """Return the traffic that is lost, summed over all link failures."""
    network = instance.network
    protection = protect(network, instance.classes, instance.demands, routing, looks_at_load=looks_at_load)
    bcs_kbps = ceiling_bcs(network, instance.classes).bcs_kbps
    failures = failure_table(network, instance.classes, protection, bcs_kbps).to_pandas()
    return failures.lost_kbps[failures.kind == "link"].sum()


def backups(_):
    for label, instance in _backup_cases():
        routing = cheapest_routing(instance).routing
        blind_s, blind_kbps = timed(lambda i=instance, r=routing: link_loss_kbps(i, r, False))
        aware_s, aware_kbps = timed(lambda i=instance, r=routing: link_loss_kbps(i, r, True))
        yield {
            "Network": label,
            "Lost with shortest backups": f"{blind_kbps / 1e6:,.1f} Gbit/s",
            "With larda's": f"{aware_kbps / 1e6:,.1f} Gbit/s",
            "Ratio": f"{aware_kbps / blind_kbps:.3f}",
            "Extra time": f"{aware_s - blind_s:.1f} s",
        }


def _backup_cases():
    for name in ("sndlib/geant", "sndlib/germany50", "gabriel/100/0"):
        yield f"{name}, with just room to survive", survivable(name).unguarded()
    for routers in (200, 500):
        instance = congested(f"gabriel/{routers}/0")
        yield f"gabriel/{routers}/0, full", instance
        yield f"gabriel/{routers}/0, half full", instance.grown(0.5)


def churn(folder, weeks=6):
    for name in ("sndlib/geant", "sndlib/germany50"):
        instance = survivable(name, spare=0.15)
        plans = []
        for week in range(weeks):
            config = write_project(drifted(instance, week), folder)
            plans.append(redimension(config, baseline=plans[-1].folder if plans else "none", out=folder / str(week)))
        summaries = [plan.summary for plan in plans[1:]]
        moved, new_backups = (
            np.array([getattr(s.churn, what) / s.churn.lsps_before for s in summaries])
            for what in ("moved", "new_backups")
        )
        yield {
            "Network": name,
            "Weeks `ok`": f"{sum(s.status == 'ok' for s in summaries)} of {len(summaries)}",
            "Primaries moved, mean": f"{moved.mean():.2%}",
            "Backups moved, mean": f"{new_backups.mean():.2%}",
            "Worst week": f"{(moved + new_backups).max():.2%}",
            "Most steps": max(len(s.rollout) for s in summaries),
            "Weeks with a lapse": sum(any(step.lapses for step in s.rollout) for s in summaries),
        }


PARTS = {part.__name__: part for part in (weekly, large, purchase, backups, churn)}


def main(parts=PARTS):
    surviving_routing(survivable("gabriel/10/0"))  # compiles the kernels
    for part in parts:
        with tempfile.TemporaryDirectory() as folder:
            print_table(f"Survival: {part}", PARTS[part](Path(folder)))


if __name__ == "__main__":
    main(sys.argv[1:] or PARTS)

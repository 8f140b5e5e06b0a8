"""Estimate each demand as growth * (mean + alpha * sigma), or read it from a table, in whole kbit/s."""

from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pandas as pd

from larda.config.settings import Settings
from larda.errors import InputError
from larda.kernels.kernel import on_threads
from larda.network.csv_table import Table
from larda.network.model import Network
from larda.network.read import demand_columns
from larda.traffic.archive.scan import Archive, Mapper
from larda.traffic.calibration import choose_alphas
from larda.traffic.demands import Demands, Estimates, demand_keys
from larda.traffic.kept import without_kept_traffic
from larda.traffic.quality.assessment import assess, check_freshness, data_warnings, left_out_text, quality_of
from larda.traffic.quality.coverage import coverage_concerns
from larda.traffic.quality.double_counting import double_counting_concerns
from larda.traffic.quality.strays import read_window
from larda.traffic.quality.units import scale_concerns, unit_concerns
from larda.units import MAX_MBPS, kbps_rounded_up


def estimate_demands(
    settings: Settings,
    network: Network,
    as_of: datetime | None,
    mapper: Mapper = on_threads,
    retired_routers: frozenset[str] = frozenset(),
) -> Demands:
    """Return the demands of the window that ends at `as_of`, or at the newest sample, without retired routers."""
    if settings.traffic.demands:
        demands = _from_table(settings.traffic.demands, settings, network)
    else:
        demands = _from_measurements(Archive(settings, network, retired_routers, mapper), network, as_of)
        demands = without_kept_traffic(demands, network, settings)
    return replace(demands, concerns=(*demands.concerns, *scale_concerns(demands, network)))


def _from_measurements(archive: Archive, network: Network, as_of: datetime | None) -> Demands:
    settings = archive.settings
    now = datetime.now(UTC)
    data = read_window(archive, as_of, now)
    statistics = data.statistics
    window = statistics.window
    if not statistics.scan.result.samples.any():
        left_out = {reason: count for reason, count in statistics.scan.counts.items() if reason != "rows_read"}
        raise InputError(
            f"{settings.traffic.source}: no row of the window {window} is usable "
            f"({left_out_text(left_out) or 'none is in the busy hours, or a counter has one reading'}). Check "
            "traffic.unit and traffic.columns."
        )
    quality = quality_of(data)
    check_freshness(settings.traffic, quality, as_of or now)
    alphas, remarks = choose_alphas(data.archive, window)
    alpha = np.array(alphas)[statistics.class_index]
    base_mbps = statistics.mean_mbps + alpha * statistics.sigma_mbps
    mbps = settings.traffic.growth * base_mbps
    if not (mbps <= MAX_MBPS).all():
        raise InputError(f"A demand comes to {mbps.max():.3g} Mbit/s. Check traffic.unit, the growth and alpha.")
    found = assess(data, quality, network, mbps)
    concerns = (*coverage_concerns(found, as_of, now), *unit_concerns(found), *double_counting_concerns(found))
    warnings = (*data_warnings(found, network, concerns), *remarks)
    keys = (statistics.class_index, statistics.src, statistics.dst)
    estimates = Estimates(base_mbps, np.zeros(len(mbps), np.int64), statistics.mean_mbps)
    kbps = kbps_rounded_up(mbps)
    return Demands(*keys, kbps, window, quality, warnings, alphas, concerns, data.archive.catalog, estimates)


def _from_table(path: Path, settings: Settings, network: Network) -> Demands:
    table = Table(path, settings.encoding, ["ct", "src", "dst", "demand_mbps"])
    class_index, src, dst = demand_columns(table, settings, network.router_names)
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
    order = np.lexsort((dst, src, class_index))
    order = order[src[order] != dst[order]]
    demands = Demands(class_index, src, dst, kbps_rounded_up(mbps))
    return replace(demands, stated_estimates=demands.estimates._replace(base_mbps=base_mbps)).take(order)

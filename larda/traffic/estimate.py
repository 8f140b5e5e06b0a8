"""Estimate each demand as growth times mean + alpha * sigma or a percentile, or read it from a table, in kbit/s."""

from dataclasses import replace
from datetime import UTC, datetime

import numpy as np

from larda.config.settings import Settings
from larda.errors import InputError
from larda.kernels.kernel import on_threads
from larda.network.model import Network
from larda.traffic.archive.scan import Archive, Mapper
from larda.traffic.calibration import choose_alphas
from larda.traffic.demand_table import read_demands
from larda.traffic.demands import Demands, Estimates
from larda.traffic.kept import without_kept_traffic
from larda.traffic.percentiles import percentiles_mbps
from larda.traffic.quality.assessment import assess, check_freshness, data_warnings, left_out_text, quality_of
from larda.traffic.quality.columns import column_concerns
from larda.traffic.quality.coverage import coverage_concerns
from larda.traffic.quality.double_counting import double_counting_concerns
from larda.traffic.quality.reading import reading_concerns, reading_warnings, sampling_remark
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
        demands = read_demands(settings.traffic.demands, settings, network)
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
            f"traffic.unit and traffic.columns.{sampling_remark(archive.catalog)}"
        )
    quality = quality_of(data)
    check_freshness(settings.traffic, quality, as_of or now)
    alphas, remarks = choose_alphas(data.archive, window)
    alpha = np.array(alphas)[statistics.class_index]
    ranked_mbps = percentiles_mbps(data.archive, statistics)
    base_mbps = np.where(np.isnan(ranked_mbps), statistics.mean_mbps + alpha * statistics.sigma_mbps, ranked_mbps)
    mbps = settings.traffic.growth * base_mbps
    if not (mbps <= MAX_MBPS).all():
        raise InputError(f"A demand comes to {mbps.max():.3g} Mbit/s. Check traffic.unit, the growth and alpha.")
    found = assess(data, quality, network, mbps)
    concerns = (*coverage_concerns(found, as_of, now), *unit_concerns(found), *double_counting_concerns(found))
    concerns += (*reading_concerns(found), *column_concerns(found))
    warnings = (*data_warnings(found, network, concerns), *remarks)
    return Demands(
        statistics.class_index,
        statistics.src,
        statistics.dst,
        kbps_rounded_up(mbps),
        window,
        quality,
        (*warnings, *reading_warnings(found)),
        tuple(None if c.percentile else own for c, own in zip(settings.classes, alphas, strict=True)),
        concerns,
        data.archive.catalog,
        statistics.scan.findings,
        float(statistics.mean_mbps.sum()),
        Estimates(base_mbps, np.zeros(len(mbps), np.int64), statistics.mean_mbps),
    )

"""D = growth * (mean + alpha * sigma), rounded up to whole kbit/s."""

from dataclasses import replace
from datetime import UTC, datetime

import numpy as np

from larda.compiled.kernel import on_threads
from larda.config.settings import Settings
from larda.errors import InputError
from larda.network.model import Network
from larda.traffic.archive.scan import Archive, Mapper
from larda.traffic.calibration import choose_alphas
from larda.traffic.demands import Demands
from larda.traffic.quality import assess, check_freshness, data_warnings, left_out_text, scale_warnings
from larda.traffic.statistics import window_statistics
from larda.traffic.table import read_demands
from larda.traffic.window import US_PER_S, from_us, window_ending
from larda.units import MOST_MBPS, kbps_rounded_up


def estimate_demands(
    settings: Settings,
    network: Network,
    as_of: datetime | None,
    mapper: Mapper = on_threads,
    retired_routers: frozenset[str] = frozenset(),
) -> Demands:
    """Without `as_of`, the window ends just after the newest sample. Rows of retired routers are left out."""
    if settings.traffic.demands:
        demands = read_demands(settings.traffic.demands, settings, network)
    else:
        demands = _from_measurements(Archive(settings, network, retired_routers, mapper), network, as_of)
    return replace(demands, warnings=(*demands.warnings, *scale_warnings(demands, network)))


def _from_measurements(archive: Archive, network: Network, as_of: datetime | None) -> Demands:
    settings = archive.settings
    end = as_of or from_us((archive.last_us // US_PER_S + 1) * US_PER_S, settings.timezone)
    window = window_ending(end, settings.traffic.window_days)
    statistics = window_statistics(archive, window)
    if statistics is None:
        raise archive.empty_window(window)
    if not statistics.scan.result.samples.any():
        left_out = {reason: count for reason, count in statistics.scan.counts.items() if reason != "rows_read"}
        raise InputError(
            f"{settings.traffic.source}: no row of the window {window} is usable "
            f"({left_out_text(left_out) or 'none is in the busy hours, or a counter has one reading'}). Check "
            "traffic.unit and traffic.columns."
        )
    quality = assess(archive, statistics, window)
    check_freshness(settings.traffic, quality, as_of or datetime.now(UTC))
    alphas, remarks = choose_alphas(archive, network, window)
    alpha = np.array(alphas)[statistics.level]
    mbps = settings.traffic.growth * (statistics.mean_mbps + alpha * statistics.sigma_mbps)
    if not (mbps <= MOST_MBPS).all():
        raise InputError(f"A demand comes to {mbps.max():.3g} Mbit/s. Check traffic.unit, the growth and alpha.")
    warnings = (*data_warnings(archive, statistics, quality, network), *remarks)
    return Demands(
        statistics.level, statistics.src, statistics.dst, kbps_rounded_up(mbps), window, quality, warnings, alphas
    )

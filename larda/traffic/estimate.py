"""D = growth * (mean + alpha * sigma), rounded up to whole kbit/s."""

from dataclasses import replace
from datetime import UTC, datetime

import numpy as np

from larda.config.settings import Settings
from larda.errors import InputError
from larda.kernels.kernel import on_threads
from larda.network.model import Network
from larda.traffic.archive.catalog import Catalog
from larda.traffic.archive.scan import Archive, Mapper
from larda.traffic.calibration import choose_alphas
from larda.traffic.demands import Demands
from larda.traffic.doubts.coverage import coverage_concerns
from larda.traffic.doubts.measured import measured
from larda.traffic.doubts.twice import twice_concerns
from larda.traffic.doubts.unit import scale_concerns, unit_concerns
from larda.traffic.quality import assess, check_freshness, data_warnings, left_out_text
from larda.traffic.strays import read_window
from larda.traffic.table import read_demands
from larda.units import MAX_MBPS, kbps_rounded_up


def estimate_demands(
    settings: Settings,
    network: Network,
    as_of: datetime | None,
    mapper: Mapper = on_threads,
    retired_routers: frozenset[str] = frozenset(),
    catalog: Catalog | None = None,
) -> Demands:
    """Without `as_of`, the window ends just after the newest sample. Rows of retired routers are left out.

    A `catalog` spares listing and opening the files again.
    """
    if settings.traffic.demands:
        demands = read_demands(settings.traffic.demands, settings, network)
    else:
        demands = _from_measurements(Archive(settings, network, retired_routers, mapper, catalog), network, as_of)
    return replace(demands, concerns=(*demands.concerns, *scale_concerns(demands, network)))


def _from_measurements(archive: Archive, network: Network, as_of: datetime | None) -> Demands:
    settings = archive.settings
    now = datetime.now(UTC)
    delivery = read_window(archive, as_of, now)
    window = delivery.window
    statistics = delivery.statistics
    if not statistics.scan.result.samples.any():
        left_out = {reason: count for reason, count in statistics.scan.counts.items() if reason != "rows_read"}
        raise InputError(
            f"{settings.traffic.source}: no row of the window {window} is usable "
            f"({left_out_text(left_out) or 'none is in the busy hours, or a counter has one reading'}). Check "
            "traffic.unit and traffic.columns."
        )
    quality = assess(delivery)
    check_freshness(settings.traffic, quality, as_of or now)
    alphas, remarks = choose_alphas(delivery.archive, window)
    alpha = np.array(alphas)[statistics.class_index]
    mbps = settings.traffic.growth * (statistics.mean_mbps + alpha * statistics.sigma_mbps)
    if not (mbps <= MAX_MBPS).all():
        raise InputError(f"A demand comes to {mbps.max():.3g} Mbit/s. Check traffic.unit, the growth and alpha.")
    found = measured(delivery, quality, network, mbps)
    concerns = (*coverage_concerns(found, as_of, now), *unit_concerns(found), *twice_concerns(found))
    return Demands(
        statistics.class_index,
        statistics.src,
        statistics.dst,
        kbps_rounded_up(mbps),
        window,
        quality,
        (*data_warnings(delivery, quality, network, concerns), *remarks),
        alphas,
        concerns,
        delivery.archive.catalog,
    )

"""How often the traffic of a later week lay within the range that the trend gave for it.

Usage: python -m benchmarks.trend CONFIG ...
"""

import sys
from pathlib import Path

import numpy as np

from benchmarks.timing import print_table
from larda.config.read import read_settings
from larda.kernels.kernel import on_threads
from larda.network.read import read_network
from larda.traffic.archive.scan import lenient_archive
from larda.traffic.estimate import estimate_demands
from larda.traffic.trend import trend_of, weekly_means

MIN_HISTORY_WEEKS = 6


def rows(config):
    settings = read_settings(config)
    network = read_network(settings)
    window = estimate_demands(settings, network, None).window
    weekly = weekly_means(lenient_archive(settings, network, on_threads), window)
    for ahead in (1, 4, 8):
        misses = []
        spreads = []
        for origin in sorted(weekly)[MIN_HISTORY_WEEKS - 1 :]:
            if origin + ahead in weekly:
                trend = trend_of({week: mbps for week, mbps in weekly.items() if week <= origin})
                growth = np.log(weekly[origin + ahead].sum() / weekly[origin].sum())
                misses.append(abs(growth - ahead * trend.drift_per_week))
                spreads.append(trend.spread(ahead))
        yield {
            "Traffic": settings.name,
            "Weeks ahead": ahead,
            "Forecasts": len(misses),
            "Within the 90% range": f"{np.mean(np.array(misses) <= spreads):.0%}",
            "Median error": f"{np.expm1(np.median(misses)):.0%}",
            "Median range": f"±{np.expm1(np.median(spreads)):.0%}",
        }


if __name__ == "__main__":
    print_table("Trend", (row for config in sys.argv[1:] for row in rows(Path(config))))

"""Choose alpha so that a class's demand is exceeded as seldom as it asks.

Real traffic has heavier tails than a Gaussian. So each recent week is scored against the window before it: how
many sigmas above that window's mean did its samples lie? Alpha is the quantile of those, pooled over weeks and pairs.
"""

from datetime import timedelta
from functools import partial
from operator import add

import numpy as np

from larda.traffic.archive.scan import Archive
from larda.traffic.archive.slab import Slab
from larda.traffic.samples import Matcher
from larda.traffic.statistics import window_statistics
from larda.traffic.window import Window, in_busy_hours, window_ending
from larda.units import Floats

_WEEKS = 3
_MIN_EXCEEDANCES = 10
_MAX_ALPHA = 100.0
# Scores are counted in bins, so that memory does not grow with the samples. Neighbouring edges differ by 0.2%.
_EDGES = np.sinh(np.linspace(0, np.arcsinh(_MAX_ALPHA), 2500))


def choose_alphas(strict: Archive, window: Window) -> tuple[tuple[float, ...], list[str]]:
    """Return an alpha per class, and remarks on those that could not be calibrated."""
    classes = strict.settings.classes
    alphas = [c.sigmas for c in classes]
    remarks = []
    if not any(c.exceedance for c in classes):
        return tuple(alphas), []
    archive = strict.lenient()
    weeks = [window_ending(window.end - timedelta(weeks=back), 7) for back in range(_WEEKS)]
    counts = np.sum([_week_histograms(archive, week) for week in weeks], axis=0)
    for class_index, class_type in enumerate(classes):
        if not class_type.exceedance:
            continue
        allowed = class_type.exceedance * counts[class_index].sum()
        above_edge = np.cumsum(counts[class_index, ::-1])[::-1][1:]
        if allowed < _MIN_EXCEEDANCES:
            remarks.append(
                f"CT{class_type.ct} has too little history to calibrate, "
                f"so it has the Gaussian alpha {alphas[class_index]:.2f}."
            )
        elif above_edge[-1] > allowed:
            alphas[class_index] = _MAX_ALPHA
            remarks.append(f"CT{class_type.ct} is too bursty for its exceedance, even at alpha {_MAX_ALPHA:g}.")
        else:
            alphas[class_index] = round(float(_EDGES[np.argmax(above_edge <= allowed)]), 4)
    return tuple(alphas), remarks


def _week_histograms(archive: Archive, week: Window) -> Floats:
    """Count a week's z-scores as [class, bin]. Bin b holds those above edge b - 1 and up to edge b."""
    traffic = archive.settings.traffic
    counts = np.zeros((len(archive.settings.classes), len(_EDGES) + 1))
    before = window_statistics(archive, window_ending(week.start, traffic.window_days))
    if before is None or not before.scan.covers(traffic.window_days):
        return counts
    matcher = Matcher(archive, before.class_index, before.src, before.dst)
    scan = archive.scan(week, partial(_slab_histograms, matcher, before.mean_mbps, before.sigma_mbps), add)
    if scan is None or not scan.covers(days=7):
        return counts
    counts = scan.result
    if traffic.missing == "zero":
        intervals = in_busy_hours(archive.settings, scan.delivered_us).sum()
        expected = intervals * np.bincount(before.class_index, minlength=len(counts))
        counts[:, 0] += np.maximum(expected - counts.sum(axis=1), 0)
    return counts


def _slab_histograms(matcher: Matcher, mean_mbps: Floats, sigma_mbps: Floats, slab: Slab) -> Floats:
    """Count a slab's z-scores. A pair that the window did not see is left out: no alpha would have covered it."""
    is_busy = in_busy_hours(matcher.settings, slab.interval_start_us)
    counts = []
    for demand, interval, mbps in matcher(slab):
        scored = (demand >= 0) & is_busy[interval] & ~np.isnan(mbps)
        scores = (mbps[scored] - mean_mbps[demand[scored]]) / np.maximum(sigma_mbps[demand[scored]], 1e-9)
        counts.append(np.bincount(np.searchsorted(_EDGES, scores), minlength=len(_EDGES) + 1))
    return np.array(counts, np.float64)

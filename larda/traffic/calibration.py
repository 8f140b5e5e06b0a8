"""Choose alpha so that a class's demand is exceeded as seldom as it asks.

Real traffic has heavier tails than a Gaussian. So each of the last few weeks is judged by the window before it: how
many sigmas above that window's mean did its samples lie? Alpha is the quantile of those, pooled over weeks and pairs.
"""

from datetime import timedelta
from functools import partial

import numpy as np

from larda.traffic.archive.scan import Archive, Slab
from larda.traffic.by_class import Matcher, matcher_for
from larda.traffic.statistics import window_statistics
from larda.traffic.window import Window, in_busy_hours, window_ending
from larda.units import Floats

WEEKS = 3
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
    counts = np.sum(
        [_score_counts(archive, window_ending(window.end - timedelta(weeks=w), 7)) for w in range(WEEKS)], axis=0
    )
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


def _score_counts(archive: Archive, week: Window) -> Floats:
    """[level, bin]: bin b holds the scores above edge b - 1 and up to edge b."""
    traffic = archive.settings.traffic
    counts = np.zeros((len(archive.settings.classes), len(_EDGES) + 1))
    before = window_statistics(archive, window_ending(week.start, traffic.window_days))
    if before is None or not before.scan.covers(traffic.window_days):
        return counts
    matcher = matcher_for(archive, before.class_index, before.src, before.dst)
    scan = archive.scan(
        week, partial(_count_scores, matcher, before.mean_mbps, before.sigma_mbps), lambda one, other: one + other
    )
    if scan is None or not scan.covers(days=7):
        return counts
    counts = scan.result
    if traffic.missing == "zero":
        cells = in_busy_hours(archive.settings, scan.delivered_us).sum() * np.bincount(
            before.class_index, minlength=len(counts)
        )
        counts[:, 0] += np.maximum(cells - counts.sum(axis=1), 0)
    return counts


def _count_scores(matcher: Matcher, mean_mbps: Floats, sigma_mbps: Floats, slab: Slab) -> Floats:
    """A pair that the window did not see is left out: no alpha would have covered it."""
    is_busy = in_busy_hours(matcher.settings, slab.interval_start_us)
    counts = []
    for _, demand, interval, mbps in matcher(slab):
        judged = (demand >= 0) & is_busy[interval] & ~np.isnan(mbps)
        scores = (mbps[judged] - mean_mbps[demand[judged]]) / np.maximum(sigma_mbps[demand[judged]], 1e-9)
        counts.append(np.bincount(np.searchsorted(_EDGES, scores), minlength=len(_EDGES) + 1))
    return np.array(counts, np.float64)

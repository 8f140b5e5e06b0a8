"""How much to reserve for each demand, given what is reserved today."""

import numpy as np

from larda.config.settings import Stability
from larda.stability.deployed import Deployed
from larda.units import KBPS_PER_MBPS, Floats, Ints


def sizes_kbps(demand_kbps: Ints, deployed: Deployed, thresholds: Stability) -> Floats:
    """Keep a reservation until the demand is off it by more than both thresholds; so a slow drift adds up.

    A pair that has gone silent shrinks to the floor.
    """
    reserved_kbps = deployed.reserved_kbps
    off_kbps = np.abs(demand_kbps - reserved_kbps)
    has_moved = (100 * off_kbps > thresholds.resize_percent * reserved_kbps) & (
        off_kbps > thresholds.resize_mbps * KBPS_PER_MBPS
    )
    sizes = np.where(has_moved | deployed.was_short | (reserved_kbps == 0), demand_kbps, reserved_kbps)
    return np.where(demand_kbps == 0, np.minimum(reserved_kbps, round(thresholds.floor_mbps * KBPS_PER_MBPS)), sizes)

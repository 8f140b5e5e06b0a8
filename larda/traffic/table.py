"""Demands that the user gives as a table."""

from pathlib import Path

import numpy as np
import pandas as pd

from larda.config.settings import Settings
from larda.errors import InputError
from larda.network.csv_table import Table
from larda.network.model import Network
from larda.network.routes import demand_columns
from larda.traffic.demands import Demands, demand_keys
from larda.units import MAX_MBPS, kbps_rounded_up


def read_demands(path: Path, settings: Settings, network: Network) -> Demands:
    table = Table(path, settings.encoding, ["ct", "src", "dst", "demand_mbps"])
    class_index, src, dst = demand_columns(table, settings, network.router_names)
    mbps = table.numbers("demand_mbps", 0, MAX_MBPS) * settings.traffic.growth
    table.complain(mbps > MAX_MBPS, "demand_mbps", "Times the growth, that is above 1 Pbit/s. Lower one of them.")
    table.complain((src == dst) & (src >= 0) & (mbps > 0), "dst", "That is also the src; a demand joins two routers.")
    is_repeat = pd.Series(demand_keys(class_index, src, dst)).duplicated().to_numpy() & (
        np.minimum(np.minimum(src, dst), class_index) >= 0
    )
    table.complain(is_repeat, "dst", "An earlier row has the same ct, src and dst; add them up in one row.")
    table.raise_faults()
    if not len(table):
        raise InputError(f"{path}: has no demands. Add a row for each class and pair.")
    order = np.lexsort((dst, src, class_index))
    order = order[src[order] != dst[order]]
    return Demands(class_index[order], src[order], dst[order], kbps_rounded_up(mbps[order]))

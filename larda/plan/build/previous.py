"""What the deployed plan has settled: names, tunnel numbers and BCs. Arrays are in today's numbering."""

from collections.abc import Mapping
from dataclasses import dataclass

import pyarrow as pa

from larda.network.paths import Paths
from larda.units import Ints


@dataclass(frozen=True)
class Previous:
    lsps: pa.Table
    paths: Paths
    """Per row of `lsps`. The demand is -1 if its class or a router is gone, and so is each arc that is gone."""
    labels: Mapping[str, str]
    """By router."""
    bcs_kbps: Ints
    """[level, arc]; -1 where the arc or the class is new, or the capacity has changed."""

"""Turn the columns of a table that hold names, or paths of link names, into numbers."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from larda.network.model import Network
from larda.network.paths import DirectedPaths, directions_of
from larda.units import Indices, Ints


def numbers_of(names: pa.ChunkedArray | Ints, among: list[str] | list[int] | Ints) -> Indices:
    """Return the position of each name among the others, or -1."""
    return pc.index_in(names, pa.array(among)).fill_null(-1).to_numpy().astype(np.int32)


def coded(paths: pa.Array | pa.ChunkedArray) -> pa.ListArray:
    """Return paths as numbers into a dictionary of link names, since a large plan has tens of millions of hops."""
    if isinstance(paths, pa.ChunkedArray):
        paths = paths.chunk(0) if paths.num_chunks == 1 else paths.combine_chunks()
    offsets = paths.offsets.to_numpy()
    return pa.ListArray.from_arrays(offsets - offsets[0], paths.flatten().dictionary_encode())


def directed_paths(lsps: pa.Table, column: str, network: Network) -> DirectedPaths:
    """Return a column of paths as directions of the network whose links they name."""
    src = numbers_of(lsps["src"], network.router_names)
    paths = coded(lsps[column])
    links = numbers_of(paths.values.dictionary, network.link_names)[paths.values.indices.to_numpy()]
    start = paths.offsets.to_numpy().astype(np.int64)
    return DirectedPaths(src, start, directions_of(start, links, src, network.direction_tail))

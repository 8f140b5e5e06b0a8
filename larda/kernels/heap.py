"""A binary min-heap in two arrays. The caller owns the arrays and keeps the size.

Slots are unsigned, which spares numba's test for an index from the end.
"""

import numpy as np

from larda.kernels.kernel import inlined
from larda.units import Floats, Indices


@inlined
def push(keys: Floats, items: Indices, size: int, key: float, item: int) -> int:
    """Add an item, and return the new size."""
    slot = np.uint32(size)
    while slot > 0:
        parent = np.uint32((slot - 1) >> 1)
        if keys[parent] <= key:
            break
        keys[slot] = keys[parent]
        items[slot] = items[parent]
        slot = parent
    keys[slot] = key
    items[slot] = item
    return size + 1


@inlined
def drop_least(keys: Floats, items: Indices, size: int) -> int:
    """Remove the item in slot 0, and return the new size."""
    size -= 1
    key = keys[size]
    item = items[size]
    slot = np.uint32(0)
    child = np.uint32(1)
    while child < size:
        # At worst this reads slot `size`, which still holds `key`.
        child = np.uint32(child + (keys[np.uint32(child + 1)] < keys[child]))
        if key <= keys[child]:
            break
        keys[slot] = keys[child]
        items[slot] = items[child]
        slot = child
        child = np.uint32(2 * child + 1)
    keys[slot] = key
    items[slot] = item
    return size

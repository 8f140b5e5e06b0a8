"""What can be bought for each link, and the cheapest way to reach a capacity."""

import heapq
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from larda.network.model import Network
from larda.units import Flags, Floats, Ints, kbps_rounded_down

# Only modules of nearly one price per kbit/s give more mixes than this, and then the rest would save next to nothing.
_MAX_MIXES = 400
_SAME_COST = 1e-12


@dataclass(frozen=True)
class ModuleCatalogue:
    """Arrays are [link, module], padded with size 0. A price includes the link's gamma and cost.

    A purchase is any number of the link's *bulk* module, the cheapest per kbit/s, plus one *mix* of the others. The
    search needs only a link's added capacity, and `counts` turns that back into modules.
    """

    size_kbps: Floats
    price: Floats
    bulk: Ints
    """Per link."""
    mix_counts: Ints
    """[link, mix, module]"""

    @cached_property
    def is_for_sale(self) -> Flags:
        return np.asarray((self.size_kbps > 0).any(axis=1))

    @cached_property
    def unit_price(self) -> Floats:
        """Per link: the price of a kbit/s in bulk, or infinity."""
        return np.where(self.is_for_sale, self._bulk_price[:, 0] / self._bulk_kbps[:, 0], np.inf)

    def cover(self, need_kbps: Floats) -> Floats:
        """Per link: the capacity of the cheapest purchase that adds at least this much. 0 where nothing is sold."""
        kbps, price, _ = self._covers(need_kbps)
        is_cheapest = price <= price.min(axis=1, keepdims=True) * (1 + _SAME_COST)
        return np.where(is_cheapest, kbps, 0).max(axis=1) * self.is_for_sale

    def cheaper(self, added_kbps: Floats) -> Floats:
        """Per link: the most capacity that costs less than this does, or 0."""
        budget = self.cost(added_kbps)[:, None] * (1 - 1e-10) - self._mix_price
        kbps = self._mix_kbps + np.floor(budget / self._bulk_price) * self._bulk_kbps
        return np.where(budget > 0, kbps, 0).max(axis=1)

    def cost(self, added_kbps: Floats) -> Floats:
        return self._covers(added_kbps)[1].min(axis=1)

    def counts(self, added_kbps: Floats) -> Ints:
        """[link, module]: the cheapest modules that add this much; of equally cheap ones, the fewest."""
        _, price, bulk_counts = self._covers(added_kbps)
        is_cheapest = price <= price.min(axis=1, keepdims=True) * (1 + _SAME_COST)
        mix = np.where(is_cheapest, bulk_counts + self.mix_counts.sum(axis=2), np.inf).argmin(axis=1)
        links = np.arange(len(mix))
        counts: Ints = self.mix_counts[links, mix]
        counts[links, self.bulk] += bulk_counts[links, mix].astype(np.int64)
        return counts

    def _covers(self, need_kbps: Floats) -> tuple[Floats, Floats, Floats]:
        """[link, mix]: capacity, price and number of bulk modules."""
        need_kbps = need_kbps * self.is_for_sale
        bulk_counts = np.maximum(np.ceil((need_kbps[:, None] - self._mix_kbps) / self._bulk_kbps), 0)
        return (
            self._mix_kbps + bulk_counts * self._bulk_kbps,
            self._mix_price + bulk_counts * self._bulk_price,
            bulk_counts,
        )

    @cached_property
    def _bulk_kbps(self) -> Floats:
        return np.maximum(np.take_along_axis(self.size_kbps, self.bulk[:, None], axis=1), 1)

    @cached_property
    def _bulk_price(self) -> Floats:
        return np.maximum(np.take_along_axis(self.price, self.bulk[:, None], axis=1), 1e-30)

    @cached_property
    def _mix_kbps(self) -> Floats:
        return (self.mix_counts * self.size_kbps[:, None, :]).sum(axis=2)

    @cached_property
    def _mix_price(self) -> Floats:
        return (self.mix_counts * self.price[:, None, :]).sum(axis=2)


def catalogue_of(network: Network, gamma: Floats) -> ModuleCatalogue:
    width = max(len(link.modules) for link in network.links)
    size_kbps, price = np.zeros((2, len(network.links), max(width, 1)))
    bulk = np.zeros(len(network.links), np.int64)
    mixes = []
    for index, link in enumerate(network.links):
        count = len(link.modules)
        size_kbps[index, :count] = kbps_rounded_down(np.array([module.capacity_mbps for module in link.modules]))
        price[index, :count] = [gamma[index] * link.cost * module.cost for module in link.modules]
        bulk[index], own = _mixes(tuple(size_kbps[index, :count]), tuple(module.cost for module in link.modules))
        mixes.append(own)
    mix_counts = np.zeros((len(mixes), max(map(len, mixes)), size_kbps.shape[1]), np.int64)
    for index, own in enumerate(mixes):
        mix_counts[index, : len(own), : len(own[0])] = own
    return ModuleCatalogue(size_kbps, price, bulk, mix_counts)


@cache
def _mixes(sizes: tuple[float, ...], prices: tuple[float, ...]) -> tuple[int, list[tuple[int, ...]]]:
    """The bulk module, and the smallest mixes of the others that no other mix, topped up in bulk, does as well as."""
    if not sizes:
        return 0, [()]
    bulk = min(
        range(len(sizes)),
        key=lambda module: (round(prices[module] / sizes[module] / (prices[0] / sizes[0]), 9), -sizes[module]),
    )
    kept: list[tuple[float, float, tuple[int, ...]]] = []
    waiting = [(0.0, -0.0, (0,) * len(sizes))]
    while waiting:
        price, negative_size, counts = heapq.heappop(waiting)
        size = -negative_size
        topped_up = (p + max(-((s - size) // sizes[bulk]), 0) * prices[bulk] for p, s, _ in reversed(kept))
        # Past the limit, only multiples of a single module are followed, so that small ones cannot crowd them out.
        is_surplus = len(kept) >= _MAX_MIXES and (max(counts) < sum(counts) or max(counts) > _MAX_MIXES)
        if is_surplus or any(other <= price * (1 + _SAME_COST) for other in topped_up):
            continue
        kept.append((price, size, counts))
        for module in range(len(sizes)):
            if module != bulk:
                more = tuple(count + (other == module) for other, count in enumerate(counts))
                heapq.heappush(waiting, (price + prices[module], -size - sizes[module], more))
    return bulk, [counts for _, _, counts in kept]

"""The cheapest modules that reach a capacity: an unbounded covering knapsack, solved by listing undominated mixes.

A purchase is any number of the link's *bulk* module, the cheapest per kbit/s, plus one *mix* of the others. Few mixes
matter, since the optimum is periodic in the bulk module (Gilmore and Gomory, 1966).
"""

import heapq
from functools import cache

import numpy as np

from larda.network.model import Network
from larda.units import Flags, Floats, Ints, kbps_rounded_down

# Only modules of nearly one price per kbit/s give more mixes than this, and then the rest would save next to nothing.
_MAX_MIXES = 400
_SAME_COST = 1e-12


class ModuleCatalogue:
    """What each link may buy. The search needs only a link's added capacity, which `counts` turns back into modules."""

    def __init__(self, network: Network, gamma: Floats) -> None:
        links = len(network.links)
        width = max(1, *(len(link.modules) for link in network.links))
        self.size_kbps = np.zeros((links, width))  # [link, module], padded with 0.
        self.price = np.zeros((links, width))  # [link, module], including the link's gamma and cost.
        self.is_for_sale: Flags = np.zeros(links, np.bool_)
        self._bulk = np.zeros(links, np.int64)
        mixes = []
        for index, link in enumerate(network.links):
            sizes = kbps_rounded_down(np.array([module.capacity_mbps for module in link.modules])).astype(np.float64)
            costs = tuple(module.cost for module in link.modules)
            self.size_kbps[index, : len(sizes)] = sizes
            self.price[index, : len(sizes)] = [gamma[index] * link.cost * cost for cost in costs]
            self.is_for_sale[index] = sizes.any()
            self._bulk[index], own = _undominated_mixes(tuple(sizes), costs)
            mixes.append(own)
        self._mix_counts = np.zeros((links, max(map(len, mixes)), width), np.int64)  # [link, mix, module]
        for index, own in enumerate(mixes):
            self._mix_counts[index, : len(own), : len(own[0])] = own
        self._mix_kbps = (self._mix_counts * self.size_kbps[:, None, :]).sum(axis=2)
        self._mix_price = (self._mix_counts * self.price[:, None, :]).sum(axis=2)
        self._bulk_kbps = np.maximum(np.take_along_axis(self.size_kbps, self._bulk[:, None], axis=1), 1)
        self._bulk_price = np.maximum(np.take_along_axis(self.price, self._bulk[:, None], axis=1), 1e-30)
        self.bulk_kbps = self._bulk_kbps[:, 0]
        self.unit_price = np.where(self.is_for_sale, self._bulk_price[:, 0] / self.bulk_kbps, np.inf)

    def cover(self, need_kbps: Floats) -> Floats:
        """Return, per link, the capacity of the cheapest purchase that adds this much; 0 where nothing is sold."""
        bulk_counts, price = self._topped_up(need_kbps)
        kbps = self._mix_kbps + bulk_counts * self._bulk_kbps
        return np.where(_is_cheapest(price), kbps, 0).max(axis=1) * self.is_for_sale

    def cheaper(self, added_kbps: Floats) -> Floats:
        """Return, per link, the most capacity that costs less than this does, or 0."""
        budget = self.cost(added_kbps)[:, None] * (1 - 1e-10) - self._mix_price
        kbps = self._mix_kbps + np.floor(budget / self._bulk_price) * self._bulk_kbps
        return np.where(budget > 0, kbps, 0).max(axis=1)

    def cost(self, added_kbps: Floats) -> Floats:
        return self._topped_up(added_kbps)[1].min(axis=1)

    def counts(self, added_kbps: Floats) -> Ints:
        """Return [link, module]: the cheapest modules that add this much; of equally cheap ones, the fewest."""
        bulk_counts, price = self._topped_up(added_kbps)
        mix = np.where(_is_cheapest(price), bulk_counts + self._mix_counts.sum(axis=2), np.inf).argmin(axis=1)
        links = np.arange(len(mix))
        counts = self._mix_counts[links, mix]
        counts[links, self._bulk] += bulk_counts[links, mix].astype(np.int64)
        return counts

    def _topped_up(self, need_kbps: Floats) -> tuple[Floats, Floats]:
        """Return, by [link, mix], how many bulk modules bring the mix up to the need, and the price of it all."""
        lacking_kbps = (need_kbps * self.is_for_sale)[:, None] - self._mix_kbps
        bulk_counts = np.maximum(np.ceil(lacking_kbps / self._bulk_kbps), 0)
        return bulk_counts, self._mix_price + bulk_counts * self._bulk_price


def _is_cheapest(price: Floats) -> Flags:
    return price <= price.min(axis=1, keepdims=True) * (1 + _SAME_COST)


@cache
def _undominated_mixes(sizes: tuple[float, ...], prices: tuple[float, ...]) -> tuple[int, list[tuple[int, ...]]]:
    """Return the bulk module, and the smallest mixes of the others that no other mix, topped up in bulk, matches."""
    if not sizes:
        return 0, [()]
    unit_prices = [round(price / size / (prices[0] / sizes[0]), 9) for price, size in zip(prices, sizes, strict=True)]
    bulk = min(range(len(sizes)), key=lambda module: (unit_prices[module], -sizes[module]))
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

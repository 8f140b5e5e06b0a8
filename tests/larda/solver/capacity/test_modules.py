"""The cheapest modules for a need, against enumeration and a case worked by hand."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

import larda
from benchmarks.instances import random_instance, with_modules
from larda.config.settings import Module
from larda.solver.capacity.modules import ModuleCatalogue
from tests.larda.solver.capacity.test_solve import bought
from tests.support import (
    project,
)


@pytest.mark.parametrize("seed", range(8))
def test_covering_a_need_is_as_cheap_as_trying_every_combination(seed):
    random = np.random.default_rng(seed)
    sizes = np.sort(random.choice(np.arange(3, 40), 3, replace=False))
    prices = np.sort(random.integers(2, 20, 3))
    modules = tuple(Module(capacity_mbps=size, cost=price) for size, price in zip(sizes, prices, strict=True))
    network = with_modules(random_instance(0), modules).network
    catalogue = ModuleCatalogue(replace(network, links=(replace(network.links[0], cost=1),)), np.ones(1))
    counts = np.array(list(product(range(31), repeat=3)))
    for need_kbps in np.arange(0, 90_000.0, 3500)[:, None]:
        least = (counts @ prices)[counts @ sizes * 1000 >= need_kbps].min()
        assert (
            catalogue.cost(need_kbps)
            == catalogue.cost(catalogue.cover(need_kbps))
            == catalogue.counts(need_kbps) @ prices
            == least
        )
        assert catalogue.cheaper(need_kbps) == (counts @ sizes)[counts @ prices < least].max(initial=0) * 1000


@pytest.mark.parametrize("method", ["augmented", "exact"])
def test_many_small_modules_do_not_hide_two_middling_ones(tmp_path, method):
    modules = [{"capacity_mbps": f"{gbps}G", "cost": cost} for gbps, cost in ((1, 1), (10, 5), (100, 30), (400, 100))]
    config = project(
        tmp_path, "name,a,b,capacity_mbps\nAB,A,B,0\n", [(0, "A", "B", 200_000)], network={"modules": modules}
    )
    assert bought(larda.dimension(config, method=method)) == [("AB", 100_000, 2)]

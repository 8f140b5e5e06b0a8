"""However a good week's input is damaged, no plan that differs grossly from the clean one is safe."""

import os
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest

from larda import InputError
from larda.pipeline.request import Request, read_inputs
from larda.pipeline.runner import Runner
from larda.pipeline.weekly import weekly_plan
from larda.plan.baseline import deployed_state
from larda.plan.model import WhatIf
from larda.plan.verdict import with_verdict
from larda.traffic.window import moment
from tests.larda.traffic.mesh import POLLS, good_week, mesh_project, scaled, shifted
from tests.support import WEEK_END

SEEDS = int(os.environ.get("LARDA_DAMAGE_SEEDS", "4"))
TRIALS = 10
# A plan differs grossly if its total does by a quarter, or by half a demand that is this share of either total.
MAX_TOTAL_FACTOR = 1.25
MAX_DEMAND_FACTOR = 1.5
MIN_SIZEABLE_SHARE = 0.02
# Reading the network takes as long as planning.
_INPUTS = {}


def some_series(rows, random):
    """Flag the rows of one pair, of one router, or of all."""
    src, dst = rows[["src", "dst"]].iloc[random.integers(len(rows))]
    return [(rows.src == src) & (rows.dst == dst), rows.src == src, rows.src != ""][random.choice([0, 0, 1, 2])]


def some_time(rows, random):
    """Flag the rows of the whole week, or of a stretch of it."""
    first, last = (0, -1) if random.random() < 0.4 else np.sort(random.integers(len(POLLS), size=2))
    return rows.timestamp.between(POLLS[first], POLLS[last])


def stray_rows(rows, random):
    days = random.choice([-4000, 9, 12, 40, 4000], 3)
    return pd.concat([rows, *(shifted(rows.sample(1, random_state=random), days=int(own)) for own in days)])


def stray_poll(rows, random):
    return pd.concat([rows, shifted(rows[rows.timestamp == rows.timestamp.max()], days=int(random.integers(1, 400)))])


def wrong_clock(rows, random):
    is_wrong = some_series(rows, random) & some_time(rows, random)
    return pd.concat([rows[~is_wrong], shifted(rows[is_wrong], days=int(random.choice([-400, -3, 1, 5, 20, 4000])))])


def lost_days(rows, random):
    is_lost = rows.timestamp.dt.day.isin(random.choice(POLLS.day.unique(), random.integers(1, 8), replace=False))
    return rows[~(is_lost & some_series(rows, random))]


def doubled(rows, random):
    copy = rows[some_series(rows, random) & some_time(rows, random)]
    copy = copy.assign(rate_mbps=copy.rate_mbps * random.normal(1, random.choice([0, 0.01]), len(copy)))
    copy = shifted(copy, seconds=int(random.choice([0, 20])))
    return pd.concat([rows, copy.assign(poller=random.choice(["one", "two", None]))])


def thousandfold(rows, random):
    return scaled(rows, some_series(rows, random) & some_time(rows, random), random.choice([1e3, 1e-3]))


DAMAGES = [stray_rows, stray_poll, wrong_clock, lost_days, doubled, thousandfold]


def planned(folder, rows, deployed=None, as_of=None):
    config = mesh_project(folder, rows)
    if config not in _INPUTS:
        _INPUTS[config] = read_inputs(Request(config))
    plan = weekly_plan(_INPUTS[config], as_of and moment(as_of, "UTC"), deployed and deployed_state(deployed), Runner())
    return with_verdict(plan, deployed, WhatIf(), deployed and deployed.summary.id)


def differs_grossly(plan, clean):
    columns = [own.demands.to_pandas().set_index(["src", "dst"]).reserved_kbps for own in (plan, clean)]
    kbps = pd.concat(columns, axis=1).fillna(0).to_numpy()
    totals_kbps = kbps.sum(axis=0)
    sizeable = kbps[(kbps >= MIN_SIZEABLE_SHARE * totals_kbps).any(axis=1)]
    return (
        totals_kbps.max() > MAX_TOTAL_FACTOR * totals_kbps.min()
        or (sizeable.max(axis=1) > MAX_DEMAND_FACTOR * sizeable.min(axis=1)).any()
    )


@pytest.mark.parametrize("seed", range(SEEDS))
def test_no_safe_plan_differs_grossly_from_the_clean_one(tmp_path, seed):
    random = np.random.default_rng(seed)
    good = good_week(seed).assign(poller="one")
    deployed = planned(tmp_path, shifted(good, weeks=-1)) if seed % 2 else None
    clean = planned(tmp_path, good, deployed)
    assert clean.verdict == "safe"
    for trial in range(TRIALS):
        damages = random.choice(DAMAGES, random.integers(1, 3))
        rows = good
        for damage in damages:
            rows = damage(rows, random).reset_index(drop=True) if len(rows) else rows
        with suppress(InputError):
            plan = planned(tmp_path, rows, deployed, random.choice([None, WEEK_END]))
            assert plan.verdict == "review" or not differs_grossly(plan, clean), (trial, damages)


@pytest.mark.parametrize("is_deployed", [False, True])
def test_harmless_damage_is_safe(tmp_path, is_deployed):
    random = np.random.default_rng(0)
    good = good_week()
    deployed = planned(tmp_path, shifted(good, weeks=-1)) if is_deployed else None
    clean = planned(tmp_path, good, deployed)
    for rows in (stray_rows(good, random), stray_poll(good, random), pd.concat([good, good[:999]])):
        plan = planned(tmp_path, rows, deployed)
        assert plan.verdict == "safe"
        assert plan.lsps == clean.lsps
    plan = planned(tmp_path, good[good.timestamp.dt.day != 4], deployed)
    assert plan.verdict == "safe"
    assert not differs_grossly(plan, clean)


def test_a_demand_that_is_gone_since_the_deployed_plan_is_a_concern(tmp_path):
    good = good_week()
    plan = planned(tmp_path, scaled(good, (good.src == "A") & (good.dst == "B"), 0), planned(tmp_path, good))
    assert [concern.code for concern in plan.summary.concerns] == ["demand_jump"]

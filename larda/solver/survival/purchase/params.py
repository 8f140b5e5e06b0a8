"""Tuning of the search for a surviving purchase. Prices are in multiples of the price of a kbit/s, bought in bulk."""

from dataclasses import dataclass

from larda.solver.capacity.params import CutParams, MipParams
from larda.solver.survival.params import LossParams, MultiplierParams, SurvivalParams, SweepParams


@dataclass(frozen=True)
class RelaxationParams:
    hop_cost: float = 0.01  # What a path pays on spare capacity. The sweeps' prices are multiples of this.
    penalty: float = 1.0  # At 1, a row's price rises by that of its link as its load doubles.
    unsold_price: float = 300.0  # Of an overflow in a failure, on a link for which nothing is sold.
    spare: float = 0.008  # The share of each limit that a purchase leaves free, so that the weekly run finds a plan.
    margin: float = 0.75  # Aiming this many times the spare further below lets the overflow reach zero.


@dataclass(frozen=True)
class DescentParams:
    seed: int = 0
    relaxed_rounds: int = 25  # Before the first dive.
    penalty_factor: float = 24.0  # A low penalty settles multipliers; a dive's makes traffic keep to what was bought.
    rounds_per_step: int = 3
    fixed_per_step: float = 0.15  # The share of the links that lack capacity.
    max_steps: int = 100
    max_released: int = 4  # Links that give up a module in one trial.
    rounds_per_trial: int = 8  # Before it dives again.
    max_trials_per_link: float = 3.0
    max_trial_work: float = 1.2e7  # For all trials together: visits times links.
    min_round_visits: int = 300  # What a round counts for at least.


@dataclass(frozen=True)
class BoundParams:
    cuts: CutParams = CutParams()
    max_cuts: int = 8000  # Of the failures' cut-sets, the tightest.
    mip: MipParams = MipParams(max_rounds=60, max_nodes=300, max_links_branched=100)


@dataclass(frozen=True)
class PurchaseParams:
    sweep: SweepParams = SweepParams(
        max_visits=2500, backup_cost=0.3, link_overlap=3.0, router_overlap=0.3, lsp_charge=0.1
    )
    relaxation: RelaxationParams = RelaxationParams()
    descent: DescentParams = DescentParams()
    schedule: DescentParams = DescentParams(relaxed_rounds=8, fixed_per_step=0.4, max_steps=12)
    bound: BoundParams = BoundParams()
    # The weekly run's first attempt, so what succeeds here succeeds there.
    weekly: SurvivalParams = SurvivalParams(
        multipliers=MultiplierParams(retry_margins=()), loss=LossParams(is_minimised=False)
    )
    # Up to this size, purchases with nothing to spare are tried too, with every attempt of the weekly run.
    few_demands: int = 600
    patient_weekly: SurvivalParams = SurvivalParams(loss=LossParams(is_minimised=False))
    proposal_work: int = 8000  # For trials of the purchases next to that of the bound: demands times links.
    max_top_ups: int = 5  # Each doubles the spare.
    search_time_share: float = 0.55  # Of a time limit.
    bound_time_share: float = 0.25  # Of the rest. The weekly run and the schedule have what is then left.


DEFAULT_PARAMS = PurchaseParams()

"""Seeds and tuning of the capacity solver, one class per method. Work is counted as in `CapacityProgress`."""

from dataclasses import dataclass

from larda.solver import params as routing


@dataclass(frozen=True)
class CutParams:
    seed: int = 0
    max_small_set: int = 3  # Every connected set of up to so many routers gives a cut-set, if there is room.
    max_trees: int = 300  # Random spanning trees, whose branches give the cut-sets.
    max_cells: int = 1_500_000  # Cut-sets times links, which allows a large network fewer trees.
    max_active: int = 1200  # Above this many active cuts, the pool keeps only the tightest active.
    activated_at_once: int = 20  # Of the inactive cuts that a proposal violates.


@dataclass(frozen=True)
class SeparationParams:
    max_rounds: int = 30  # Of pricing, per purchase.
    sweeps_per_round: int = 3  # Of gradient projection.
    margin: float = 5e-4  # Aiming this share below the limits lets the overflow reach zero in finitely many rounds.
    memory: float = 0.8  # The share of a multiplier that is carried to the next round, which speeds up close cases.
    hop_cost: float = 3e-4  # As a share of the largest multiplier. It keeps paths from wandering over unpriced arcs.
    min_violation: float = 0.5  # Of a good cut, as a share of the priced overflow, which is the most that it can be.
    close_overflow: float = 0.01  # Below this share of a limit, a small problem is left to the routing solver.


@dataclass(frozen=True)
class DiveParams:
    seed: int = 0
    max_rounds: int = 150  # Of pricing, for the linear relaxation.
    gap: float = 5e-4  # At which the relaxation counts as solved.
    sweeps_per_round: int = 3  # Of gradient projection.
    hop_cost: float = 1e-7  # As a share of the least unit price. Paths over spare capacity are otherwise free.
    max_steps: int = 150  # Per dive.
    rounds_per_step: int = 4  # Of pricing.
    fixed_per_step: float = 0.1  # The share of the links that lack capacity.
    penalty_factor: float = 30.0  # A low penalty settles multipliers; a dive's makes traffic keep to what was bought.
    margin: float = 1e-3  # The share of each capacity that a dive aims to leave unused.
    price_noise: float = 0.03  # The sigma of the log-normal factor on prices in a randomised dive.
    time_share: float = 0.15  # Of the time left, for the first dive. Where that cuts it short, ADMM does better.


@dataclass(frozen=True)
class AdmmParams:
    seed: int = 0
    sweeps_per_round: int = 3  # Of gradient projection.
    hop_cost: float = 1e-4  # As a share of the least unit price. Paths over spare capacity are otherwise free.
    margin: float = 2e-3  # The share of each capacity that the routing aims to leave unused.
    cheaper_options: int = 2  # How many purchases below its load a link may pick.
    first_penalty: float = 0.5
    last_penalty: float = 50.0
    settling_penalty: float = 1000.0
    settling_rounds: int = 60
    max_rounds: int = 1000  # Of the first run.
    restart_rounds: int = 200
    work_share: float = 0.8  # The most that the first run may take.
    time_share: float = 0.75  # Of the time left.


@dataclass(frozen=True)
class DecompositionParams:
    max_rounds: int = 25
    smoothing: float = 0.8  # The weight of the best duals so far.
    gap: float = 5e-4  # At which the master counts as solved.


@dataclass(frozen=True)
class WeightingParams:
    max_steps: int = 60  # Per proposal.
    max_jump: int = 3  # How many options up a link may move in one step.


@dataclass(frozen=True)
class SearchParams:
    seed: int = 0
    options_each_way: int = 4  # How many cheaper and how many larger purchases are open to a link.
    region_links: tuple[int, int] = (10, 50)  # The range of a neighbourhood's size, which is drawn log-uniformly.
    max_rejections: int = 20  # By the oracle, per move.
    max_saving: float = 0.02  # The largest share of the cost that a proposal is asked to save.
    perturbation_chance: float = 0.5  # Per move, once no saving is left to ask for.
    temperature: float = 0.1  # The mean rise in cost that a perturbation may bring, as a share of a module's price.
    patience_per_link: float = 0.04  # The work without progress that ends a run.
    max_patience: float = 8.0  # The same, for all links together.
    max_stalled_runs: int = 8  # This many times the patience without progress ends the restarts.
    dives_per_restart: int = 3  # The cheapest of them starts the next run.
    max_work: float = 70.0  # For all runs together.


@dataclass(frozen=True)
class MipParams:
    """Up to these sizes, HiGHS takes about a second."""

    max_flows_in_bound: int = 10_000  # With more flow variables, the linear program leaves the routing out.
    max_flows_branched: int = 600  # The same, for branching.
    max_links_branched: int = 60  # On a larger network, the default method does not branch.
    max_nodes: int = 150  # Of the default method's branching.
    time_share: float = 0.2  # Of the time left, for the bound and again for the branching.
    max_rounds: int = 30  # Of the cutting-plane method.
    cuts_per_round: int = 100  # The most violated ones.


@dataclass(frozen=True)
class ScheduleParams:
    max_work: float = 20.0  # For all quarters together.
    time_share: float = 0.2  # Of a time limit.


@dataclass(frozen=True)
class CapacityParams:
    cuts: CutParams = CutParams()
    separation: SeparationParams = SeparationParams()
    dive: DiveParams = DiveParams()
    admm: AdmmParams = AdmmParams()
    decomposition: DecompositionParams = DecompositionParams()
    weighting: WeightingParams = WeightingParams()
    search: SearchParams = SearchParams()
    mip: MipParams = MipParams()
    subgradient: routing.SubgradientParams = routing.DEFAULT_PARAMS.subgradient
    schedule: ScheduleParams = ScheduleParams()
    max_top_ups: int = 20  # Per incumbent on which the routing solver finds no routing.
    final_rounds: int = 150  # The time for this many rounds of pricing is set aside for the final routing.
    final_time_share: float = 0.04  # So is this share of a time limit.


DEFAULT_PARAMS = CapacityParams()

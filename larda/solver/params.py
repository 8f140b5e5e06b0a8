"""The tuning of each routing method. The same problem and parameters give the same plan."""

from dataclasses import dataclass


@dataclass(frozen=True)
class AugmentedParams:
    """The method of multipliers. At a penalty of 1, an arc gets dearer by the mean cost as its load fills its limit."""

    seed: int = 0  # for the order in which sweeps visit the demands
    max_rounds: int = 80
    max_overtime_rounds: int = 16  # once the time has run out with neither a plan nor a proof
    sweeps_per_round: int = 2
    first_penalty: float = 1
    warm_penalty: float = 12  # the first one, where the multipliers of a similar problem are known
    penalty_growth: float = 1.3  # per round
    max_penalty: float = 30
    multiplier_step: float = 0.5  # 1 is the textbook's full step
    multiplier_weight: float = 0.2  # multipliers add to that mean cost, so that large ones are reached in a few steps
    min_piece: float = 3e-3  # no demand is split into a piece below about this share of the limits that it presses on
    max_overflow: float = 0.02  # the share of a limit below which a routing is nearly feasible
    rounds_per_proof: int = 4  # between tries at a Farkas certificate
    patience: int = 4  # at `max_penalty`, the master takes over once this many rounds gain less than `min_gain`
    min_gain: float = 2e-5  # as a share of the bound


@dataclass(frozen=True)
class GradientProjectionParams:
    max_surcharge: float = 0.003  # an unused path is forgotten once it costs this share more than the cheapest
    shuffled_run: int = 32  # demands are shuffled in runs, which keeps a sweep's reads close together in memory
    min_parallel_demands: int = 20_000  # a sweep this long is divided among threads
    batches: int = 2  # fixed, so that any machine gives the same plan


@dataclass(frozen=True)
class SubgradientParams:
    max_iterations: int = 150
    first_lambda: float = 2.0
    patience: int = 4  # lambda is halved after this many iterations without a better bound
    min_lambda: float = 1e-4
    newest_weight: float = 0.1  # of the latest subproblem's paths, in the average that stands in for a primal solution
    min_weight: float = 0.02  # a path with no more than this share of its demand leaves that average


@dataclass(frozen=True)
class ColumnGenerationParams:
    max_rounds: int = 300
    new_columns_per_row: int = 4  # what a round of pricing adds, per row that binds
    min_columns: int = 500  # what the start and each round may add, however few the rows
    nearly_full: float = 0.97  # the master starts with the rows whose load is above this share of the limit
    free_columns_per_row: int = 8  # it starts with this many that are in use, or are large and no dearer
    free_surcharge: float = 1e-3  # a path that is dearer by less than this share counts as no dearer
    relief_per_overflow: float = 3  # each of those rows gets columns that can take off this multiple of its overflow,
    relief_per_limit: float = 0.05  # and this share of its limit, to make up for what other rows shed
    min_relieving_columns: int = 10  # per row
    doubling_overflow: float = 0.01  # detours are sought at prices that double an arc's cost for this much overflow
    detour_markup: float = 1.5  # the other full rows get dearer too, or detours would only shift the overflow to them
    detoured_share: float = 0.25  # only the largest demands get a detour: a small one's relieves too little


@dataclass(frozen=True)
class RoundingParams:
    max_pinning_rounds: int = 4  # of confining demands to `max_paths` paths, and solving the master again
    max_margin_rounds: int = 4  # of keeping the master below the limits by what rounding can add
    max_overtime_s: float = 1.0  # rounding matters more than the last second of a time limit: a warm solve is short
    reach_steps: int = 3  # how far the search for whole numbers may move a path's bandwidth
    max_branches: int = 2000  # in that search


@dataclass(frozen=True)
class RerouteParams:
    """Negotiated congestion. History costs are in multiples of the mean arc cost."""

    seed: int = 0  # for the order in which LSPs are offered a move
    max_passes: int = 600
    tries_per_arc: int = 30  # LSPs that an overflowing arc offers a move in each pass
    first_history_cost: float = 0.05
    deployed_history_cost: float = 20.0  # the first one, where deployed LSPs pay a penalty for moving
    history_growth: float = 1.15  # per pass in which the constraint is violated
    move_penalty_decay: float = 0.85  # per pass
    history_threshold: int = 10  # history waits until the overflow costs this multiple of the largest move penalty
    max_contested_share: float = 0.1  # overflow that cannot be removed spreads beyond this share of the arcs
    max_futile_tries: int = 100_000  # once it has, or where demand may go unserved


@dataclass(frozen=True)
class BranchingParams:
    """Branch and bound, for max_paths and steps, which the relaxation does not see."""

    gap: float = 1e-6
    max_branches: int = 500  # on a small network, this settles most cases
    max_shortfall_branches: int = 200  # per class, and for the cost
    max_whole_kbps_branches: int = 200  # whole kbit/s are a matter of rounding, which is not worth a long search
    max_demands_polished: int = 150  # up to here, a complete routing with a wide gap is branched on
    max_shortfall_demands: int = 150  # up to here, a shortfall is branched on
    max_demands_tried_alone: int = 100  # for a proof that one of them fits no `max_paths` paths


@dataclass(frozen=True)
class ReoptimisationParams:
    headroom: float = 0.03  # the share of each limit that a move to save cost leaves free, against next week's drift
    max_improvement_rounds: int = 20
    max_reroute_rounds: int = 8


@dataclass(frozen=True)
class RoutingParams:
    augmented: AugmentedParams = AugmentedParams()
    gradient_projection: GradientProjectionParams = GradientProjectionParams()
    subgradient: SubgradientParams = SubgradientParams()
    column_generation: ColumnGenerationParams = ColumnGenerationParams()
    rounding: RoundingParams = RoundingParams()
    reroute: RerouteParams = RerouteParams()
    branching: BranchingParams = BranchingParams()
    reoptimisation: ReoptimisationParams = ReoptimisationParams()


DEFAULT_PARAMS = RoutingParams()

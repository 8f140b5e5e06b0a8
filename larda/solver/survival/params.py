"""Seeds and tuning of the search for surviving plans. Prices are in multiples of the mean cost of an arc."""

from dataclasses import dataclass

from larda.solver.params import BranchingParams, RoutingParams


@dataclass(frozen=True)
class SweepParams:
    seed: int = 0
    max_visits: int = 8000  # Per sweep. Beyond that, demands are drawn in proportion to their sizes.
    max_lsps: int = 12  # Per demand.
    max_rows: int = 30_000  # Beyond that, only the fullest failures of each arc and BC are watched,
    min_rows_per_arc: int = 12  # but at least this many.
    reach: float = 0.2  # A row with more than this share of its limit free is not watched, unless an LSP could fill it.
    noise_sigma: float = 0.15  # Of the log-normal factors on the arcs' prices, when a primary is sought.
    large_share: float = 0.03  # Of the median limit. A larger LSP seeks its primary at prices that see its size.
    max_price_age: int = 16  # Visits for which smaller LSPs share the prices.
    backup_cost: float = 1e-3  # As a share of what a primary would cost there.
    link_overlap: float = 0.03  # For a link or SRLG on both paths, if the class is not guarded against that,
    router_overlap: float = 0.003  # and for a router.
    stranded: float = 1e7  # For a guarded failure that hits both paths.
    lsp_charge: float = 0.02  # What a split must gain, as a share of the mean demand's cost.


@dataclass(frozen=True)
class MultiplierParams:
    """At a penalty of 1, a row gets dearer by the mean cost as its load fills its limit."""

    first_penalty: float = 1.0
    max_penalty: float = 30.0  # While the multipliers settle.
    penalty_growth: float = 1.2  # Per round.
    step: float = 0.5  # Of the multipliers; 1 is the textbook's full step.
    margin: float = 0.005  # Aiming this share below the limits lets the overflow reach zero in finitely many rounds.
    max_settling_rounds: int = 70
    settled_gap: float = 5e-4  # Settling ends once a plan costs no more than this share over the last rounds' mean.
    min_settled_rounds: int = 12  # Of those, at the largest penalty.
    newest_weight: float = 0.15  # Of a round's multipliers, in the average that gives the bound.
    repair_growth: float = 1.15  # Of the penalty, per round of repair.
    max_repair_penalty: float = 3000.0
    patience: int = 40  # Rounds of repair that gain less than `min_gain`.
    min_gain: float = 0.03  # As a share of the overflow.
    retry_margins: tuple[float, ...] = (0.001, 0.02, 0.0)  # Of further attempts, unless they are proved futile.


@dataclass(frozen=True)
class MasterParams:
    max_demands: int = 300  # Beyond that, demands are small enough for the sweeps alone.
    min_gap: float = 2e-3  # A plan that is proved to be this good is left as it is.
    max_rounds: int = 80  # Of pricing.
    max_row_rounds: int = 30  # Per solve.
    gap: float = 2e-4
    max_branches: int = 100  # Under max_paths.
    overflow_price: float = 1000.0
    margin_steps: tuple[int, ...] = (0, 2, 8, 32)  # What each try at rounding leaves free.


@dataclass(frozen=True)
class LossParams:
    """Where no plan survives, overflow has a price in place of a limit."""

    is_minimised: bool = True  # Not if all that matters is whether a plan survives.
    price: float = 30.0  # For the lowest BC that is guarded.
    class_ratio: float = 30.0  # Each further BC's is this many times the last one's.
    rounds: int = 40
    polishing_rounds: int = 15  # Within the intact limits, at the end.
    failures_refuted: int = 4  # How many of the worst are tried for a proof that no routing at all survives them.


@dataclass(frozen=True)
class StabilityParams:
    change: float = 0.05  # For each kbit/s that leaves the deployed LSPs.
    change_charge: float = 0.3  # For each LSP that changes, as a share of the mean demand's cost.
    first_penalty: float = 20.0
    headroom: float = 0.03  # The share of each limit that a move to save cost leaves free, against next week's drift.
    tolerated_loss: float = 0.1  # An exposed plan stays until it loses this share more than one from scratch.


@dataclass(frozen=True)
class BoundParams:
    max_labels: int = 20_000  # Per demand,
    max_total_labels: int = 30_000_000  # and for all together.
    negligible: float = 1e-4  # A multiplier below this share of the largest counts as 0, which shortens the search.
    time_share: float = 0.1  # Of a time limit.


@dataclass(frozen=True)
class SurvivalParams:
    sweep: SweepParams = SweepParams()
    multipliers: MultiplierParams = MultiplierParams()
    master: MasterParams = MasterParams()
    loss: LossParams = LossParams()
    stability: StabilityParams = StabilityParams()
    bound: BoundParams = BoundParams()


DEFAULT_PARAMS = SurvivalParams()
# The routing that a search starts from is not worth branching for, once it is complete.
STARTING_PARAMS = RoutingParams(branching=BranchingParams(max_demands_polished=0))

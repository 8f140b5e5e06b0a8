"""For a weekly run that ends in shortfall: the cheapest additions that would clear it."""

from larda.config.settings import SolverSettings
from larda.errors import InputError, SolverGaveUpError
from larda.pipeline.finish import Findings
from larda.pipeline.top_up import sufficient_purchase
from larda.plan.build.purchase import purchase_table
from larda.plan.model import Inputs, Remedy
from larda.solver.progress import Clock
from larda.traffic.demands import Demands
from larda.units import Floats

# The weekly plan should not wait as long as the monthly run may search.
_EFFORT = 0.2


def advise(inputs: Inputs, demands: Demands, gamma: Floats, clock: Clock) -> Findings:
    """Find the additions in what is left of the run's time."""
    network = inputs.network
    classes = inputs.settings.classes
    try:
        purchase = sufficient_purchase(
            network, classes, demands, gamma, SolverSettings(), effort=_EFFORT, clock=clock.shortened()
        )
    except (InputError, SolverGaveUpError) as error:
        return Findings(warnings=(f"No additions were found that clear the shortfall. {error}",))
    solution = purchase.solution
    remedy = Remedy(cost=solution.objective, lower_bound=solution.lower_bound)
    table = purchase_table(network, classes, demands, purchase.gamma, solution)
    warnings = ("The time limit cut the search for additions short; cheaper ones may exist.",)
    return Findings({"remedy": remedy}, {"remedy": table}, warnings if solution.timed_out else (), purchase.concerns)

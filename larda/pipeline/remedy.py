"""For a weekly run that ends in shortfall: the cheapest additions that would clear it."""

from larda.allocation.purchase import purchase_table
from larda.config.settings import SolverSettings
from larda.errors import InputError, SolverGaveUpError
from larda.pipeline.finish import Findings
from larda.plan.inputs import Inputs
from larda.plan.model import Remedy
from larda.solver.capacity.larda import larda
from larda.solver.progress import Clock
from larda.traffic.demands import Demands
from larda.units import Floats

# The weekly plan should not wait as long as the monthly run may search.
_EFFORT = 0.2


def advise(inputs: Inputs, demands: Demands, gamma: Floats, clock: Clock) -> Findings:
    network, classes, limit_s = inputs.network, inputs.settings.classes, inputs.settings.solver.time_limit_s
    solver = SolverSettings(time_limit_s=limit_s and max(clock.seconds_left, 0.001))
    try:
        solution = larda(network, classes, demands, gamma, solver, effort=_EFFORT)
    except (InputError, SolverGaveUpError) as error:
        return Findings(warnings=(f"No additions were found that clear the shortfall. {error}",))
    remedy = Remedy(cost=solution.objective, lower_bound=solution.lower_bound)
    return Findings({"remedy": remedy}, {"remedy": purchase_table(network, classes, demands, gamma, solution)})

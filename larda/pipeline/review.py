"""A look at the window's last week: the largest demands' traffic, and how the deployed plan fared."""

from larda.pipeline.finish import Findings
from larda.plan.baseline import Baseline
from larda.plan.model import Inputs
from larda.traffic.archive.scan import Mapper, lenient_archive
from larda.traffic.demands import Demands
from larda.traffic.quality.changes import change_concerns
from larda.traffic.replay import replay
from larda.traffic.samples import profile_table
from larda.traffic.window import Window, window_ending


def review(inputs: Inputs, demands: Demands, window: Window, baseline: Baseline | None, mapper: Mapper) -> Findings:
    archive = lenient_archive(inputs.settings, inputs.network, mapper, demands.catalog)
    week = window_ending(window.end, 7)
    profiles = profile_table(archive, inputs.network, demands, week)
    tables = {} if profiles is None else {"profiles": profiles}
    if baseline is None:
        return Findings({"last_week": None}, tables)
    replay_model = baseline.replay_model()
    concerns = tuple(change_concerns(demands, replay_model.demands, inputs.network, inputs.settings.classes))
    return Findings({"last_week": replay(archive, week, replay_model)}, tables, concerns=concerns)

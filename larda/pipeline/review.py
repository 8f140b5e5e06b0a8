"""A look at the window's last week: the largest demands' traffic, and how the deployed plan fared."""

from larda.pipeline.finish import Findings
from larda.plan.baseline import Baseline
from larda.plan.inputs import Inputs
from larda.traffic.archive.scan import Mapper, lenient_archive
from larda.traffic.demands import Demands
from larda.traffic.profiles import profile_table
from larda.traffic.replay import replay
from larda.traffic.window import Window, window_ending


def review(inputs: Inputs, demands: Demands, window: Window, baseline: Baseline | None, mapper: Mapper) -> Findings:
    archive, week = lenient_archive(inputs.settings, inputs.network, mapper), window_ending(window.end, 7)
    profiles = profile_table(archive, inputs.network, demands, week)
    outcome = baseline and replay(archive, week, baseline.carrier())
    return Findings({"last_week": outcome}, {} if profiles is None else {"profiles": profiles})

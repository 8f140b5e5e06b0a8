"""Runs that kill their own process with SIGKILL."""

import os
import signal

from larda.pipeline import monthly, weekly
from larda.pipeline.request import Request
from larda.pipeline.runner import Runner

JOBS = {"redimension": weekly.redimension, "dimension": monthly.dimension}


def die(*arguments):
    os.kill(os.getpid(), signal.SIGKILL)


def run_until_killed(kind, config, growth, fatal_stage):
    class Fatal(Runner):
        def execute(self, name, work):
            if name == fatal_stage == "write":
                os.fsync = die  # the worst moment: every file is there, and the folder is not yet in its place
            elif name == fatal_stage:
                work()
                die()
            return work()

    JOBS[kind](Request(config, growth=growth), Fatal())

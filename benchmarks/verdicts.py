"""The verdict of each week in turn. Usage: python -m benchmarks.verdicts CONFIG FROM TO

Each week starts from the plan of the week before, as if that had been accepted. The plans go to a temporary folder.
"""

import sys
import tempfile
from collections import Counter
from datetime import date, timedelta
from pathlib import Path

import larda


def weekly_plans(config, first, last, folder):
    baseline = "none"
    for week in range((last - first).days // 7 + 1):
        as_of = first + timedelta(weeks=week)
        plan = larda.redimension(config, as_of=as_of, baseline=baseline, out=folder / str(as_of))
        baseline = str(plan.folder)
        yield as_of, plan


def main(config, first, last):
    verdicts = Counter()
    with tempfile.TemporaryDirectory() as folder:
        for as_of, plan in weekly_plans(config, date.fromisoformat(first), date.fromisoformat(last), Path(folder)):
            verdicts[plan.verdict] += 1
            print(as_of, plan.verdict)
            for concern in plan.summary.concerns:
                print(f"    {concern.code}: {concern.text}")
    print(f"{verdicts['review']} of {verdicts.total()} weeks need a review.")


if __name__ == "__main__":
    main(*sys.argv[1:])

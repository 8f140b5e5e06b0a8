"""Run every benchmark. It takes about an hour on two cores."""

from benchmarks import churn, cushion, failures, headroom, larda, larra, survival, traffic, whole_run

if __name__ == "__main__":
    for benchmark in (larra, cushion, traffic, failures, whole_run, churn, larda, survival, headroom):
        benchmark.main()

"""The order of the stages in each job, written once for the flows and for direct runs."""

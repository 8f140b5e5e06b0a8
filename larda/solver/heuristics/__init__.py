"""Primal heuristics, which make a routing whole and feasible, and prove nothing."""

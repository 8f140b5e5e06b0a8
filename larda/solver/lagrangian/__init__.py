"""Lagrangian relaxation: the subproblem that gives every bound, and the methods that find its multipliers."""

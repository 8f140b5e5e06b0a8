"""Stage 9a: the plan, its folder and the store."""

"""Stage 7a: the plan, its folder and the store."""

"""LaRDA with guarded classes: the cheapest modules with which a plan survives."""

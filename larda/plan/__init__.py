"""The plan, its folder and the store."""

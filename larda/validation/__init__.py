"""Check a plan's tables, with no help from the code that made them."""

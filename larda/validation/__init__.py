"""Stage 8: check a plan's tables, with no help from the code that made them."""

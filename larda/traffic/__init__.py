"""Stage 2: turn stored traffic, or a demand table, into demands."""

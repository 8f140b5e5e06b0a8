"""Turn stored traffic, or a demand table, into demands."""

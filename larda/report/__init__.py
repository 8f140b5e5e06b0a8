"""Stage 7c: what people read."""

"""Stage 9c: what people read."""

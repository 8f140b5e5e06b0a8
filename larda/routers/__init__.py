"""Stage 9b: what each router is to be told."""

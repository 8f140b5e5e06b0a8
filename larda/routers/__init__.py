"""Stage 7b: what each router is to be told."""

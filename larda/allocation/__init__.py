"""Stage 5: turn a routing into named LSPs and bandwidth constraints."""

"""Stage 7: turn a routing into named LSPs and bandwidth constraints."""

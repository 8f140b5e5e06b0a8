"""Stage 6: give each LSP a backup path, and find the load that each single failure would put on the links."""

"""Path protection: the cushion, a backup for each LSP, and what each single failure does to loads and to traffic."""

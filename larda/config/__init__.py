"""Stage 1a: read and check the config file."""

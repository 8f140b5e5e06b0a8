"""Shared backup path protection: plan primaries and backups together, so that guarded classes survive each failure."""

"""Routers that read larda's files as the vendors' documents say real ones do. Nothing here imports larda."""

"""Synthetic networks and traffic, for the demo and for a new project's first files."""

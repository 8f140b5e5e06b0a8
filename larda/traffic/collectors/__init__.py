"""Recognise a collector's export, and suggest the config that reads it."""

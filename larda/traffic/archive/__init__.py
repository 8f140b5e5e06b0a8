"""Stored measurements, as collectors write them, brought to one rate per class, pair and interval."""

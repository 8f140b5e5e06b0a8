"""Reoptimisation: stay close to what the routers hold."""

"""Turn a routing into a plan: named LSPs, bandwidth constraints, tables and a summary."""

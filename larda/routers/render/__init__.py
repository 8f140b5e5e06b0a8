"""Write what a router is told, in its own dialect and as neutral JSON."""

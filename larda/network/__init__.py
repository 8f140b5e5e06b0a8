"""Stage 1b: read and check the routers, the links and the listed routes."""

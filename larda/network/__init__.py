"""The network: its routers, links and paths, its bandwidth model, and what is deployed on it."""

"""Stage 3: weigh each link by how often backup paths use it."""

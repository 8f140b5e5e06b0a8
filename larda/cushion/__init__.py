"""Stage 3: weigh each link by how often second paths use it."""

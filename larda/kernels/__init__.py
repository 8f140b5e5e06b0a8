"""What the compiled kernels of every stage have in common."""

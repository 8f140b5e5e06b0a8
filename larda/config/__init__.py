"""Read and check the config file."""

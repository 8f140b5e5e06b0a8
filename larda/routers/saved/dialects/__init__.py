"""What the statements of each platform mean."""

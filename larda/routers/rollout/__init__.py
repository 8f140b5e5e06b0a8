"""The steps from the deployed plan to a new one, and their undoing."""

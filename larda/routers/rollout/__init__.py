"""The steps from the deployed state to a plan, and their undoing."""

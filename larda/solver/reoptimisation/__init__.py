"""Stage 5: stay close to the deployed plan."""

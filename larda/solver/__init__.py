"""Route the demands by Lagrange relaxation, and prove how near the optimum the result is."""

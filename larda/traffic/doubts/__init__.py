"""Find what is doubtful in the traffic input, and say so as concerns."""

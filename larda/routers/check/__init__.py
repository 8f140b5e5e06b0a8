"""Say where saved router configs differ from a plan."""

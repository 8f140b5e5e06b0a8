"""Check the measurements: what is misdated, missing, in a wrong unit or counted twice."""

"""LaRRA: the cheapest routing on the installed capacity, or a proven shortfall."""

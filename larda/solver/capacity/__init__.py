"""LaRDA, the network loading problem: choose the cheapest modules to add so that the demand can be routed."""

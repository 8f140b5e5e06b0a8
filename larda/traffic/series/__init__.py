"""What is one series, and what its rows mean: copies, flows and slow counters."""

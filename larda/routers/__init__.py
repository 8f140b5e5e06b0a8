"""What each router is to be told."""

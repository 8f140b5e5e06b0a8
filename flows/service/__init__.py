"""larda in service: the deployed flows, their schedules and notifications, and the servers."""

"""The syntax of files, apart from what it means."""

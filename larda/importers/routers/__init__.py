"""Turn a folder of saved router configs into a project. docs/import-routers.md states the rules."""

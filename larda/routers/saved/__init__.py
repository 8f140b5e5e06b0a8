"""Read saved router configs, for the import and for the check of a plan. docs/import-routers.md says what is read."""

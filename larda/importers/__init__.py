"""Turn the files of other tools into a config folder. docs/import.md describes each format."""

"""Turn the text of a config into flat statements, whatever its layout."""

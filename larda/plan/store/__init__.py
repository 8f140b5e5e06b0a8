"""Plans on disk: their files, their checksums and the store that holds them."""

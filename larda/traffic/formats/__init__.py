"""The file formats of measurements, besides parquet."""

"""Files in, the DuckDB store, and published plans out."""

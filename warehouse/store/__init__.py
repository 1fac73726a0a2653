"""The DuckDB file: its schema, its loads and its plans."""

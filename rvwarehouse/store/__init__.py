"""DuckDB: open, migrate, load, define masks, fetch scores and covariances."""

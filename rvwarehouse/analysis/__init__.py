"""Groups to blocks to tests to result rows, and the SQL functions."""

"""The shell of `rvw sql`."""

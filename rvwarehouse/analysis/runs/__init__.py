"""Saved runs: their record, and how they are saved, compared and merged."""

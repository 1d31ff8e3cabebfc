"""Simulated populations and traits, and the demo."""

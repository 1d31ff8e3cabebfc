"""Null distributions, far into their tails."""

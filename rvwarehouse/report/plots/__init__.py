"""Frames in, matplotlib figures out. Nothing here knows the database or uses pyplot."""

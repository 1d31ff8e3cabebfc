"""Conditioning on variants, named by the user or picked stepwise."""

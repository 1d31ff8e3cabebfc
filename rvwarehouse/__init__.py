"""Rare-variant meta-analysis from shared scores and covariances."""

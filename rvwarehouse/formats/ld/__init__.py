"""Correlations that are known gene by gene, one module a format."""

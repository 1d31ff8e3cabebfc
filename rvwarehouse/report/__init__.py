"""Checks across studies, plots, and the HTML report."""

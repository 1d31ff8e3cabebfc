"""The single-variant results of regenie, in its two layouts."""

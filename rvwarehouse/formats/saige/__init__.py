"""The single-variant results of SAIGE."""

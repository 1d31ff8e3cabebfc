"""The gene-level tests, a module each, and the steps that they share."""

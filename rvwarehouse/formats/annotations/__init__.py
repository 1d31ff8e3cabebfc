"""Annotation files, one module a format. `detection` tells them apart."""

"""Frames in, matplotlib figures out. Nothing here knows the database or uses pyplot."""

from rvwarehouse.report.plots.saving import as_image, save

__all__ = ["as_image", "save"]

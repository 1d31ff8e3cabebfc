"""Plots."""

from rvwarehouse.api.base import WarehouseFile


class Plots(WarehouseFile):
    pass

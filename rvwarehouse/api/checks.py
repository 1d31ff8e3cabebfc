"""Checks across studies."""

from rvwarehouse.api.base import WarehouseFile


class Checks(WarehouseFile):
    pass

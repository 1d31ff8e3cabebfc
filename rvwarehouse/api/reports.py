"""The HTML report."""

from rvwarehouse.api.base import WarehouseFile


class Reports(WarehouseFile):
    pass
